"""What programs may rely on, as each release offered it. A release adds an entry, and no entry ever changes.

A message's fields are given with their JSON types, where `?` admits null.
"""

_COMMON = "schema:number type:string participant:string unix_time:number "

INTERFACES = {
    "80bcfe2": {
        "names": "InputError Pipeline Score __version__",
        "pipeline": "push restart delay bridged samples_due restarts notice feed collect_baseline "
        "baseline_so_far refer_to bands seq baseline",
        "score": "time seq arousal valence arousal_ratio valence_ratio quality valid reason level",
        "topics": {
            "scores": ("score", False),
            "status": ("status", True),
            "events": ("event", False),
            "session": ("session", True),
            "feedback": ("feedback", False),
        },
        "messages": {
            "score": _COMMON + "time:number seq:number arousal:number? valence:number? arousal_ratio:number? "
            "valence_ratio:number? quality:number valid:boolean reason:string? level:string? "
            "latency_ms:number delay_ms:number",
            "event": _COMMON + "time:number kind:string label:string data:object",
            "status": _COMMON + "state:string detail:string source:string device:string? channels:array "
            "rate:number? effective_rate:number? battery:number? samples:number lost_samples:number "
            "dropped:object problems:array",
            "session": _COMMON + "phase:string protocol:string blinded:boolean blocks:array block:number? "
            "instructions:string visual:string sound:string report:string?",
            "feedback": _COMMON + "time:number remaining:number paused:boolean value:number? target:array? "
            "rewarding:boolean rewards:number delay_ms:number?",
        },
        "routes": "/ /participants /operator /feedback /operator?participant=P1 /feedback?participant=P1",
        "lsl": "arousal valence arousal_ratio valence_ratio quality valid seq",
        "osc": "valid arousal valence arousal_ratio valence_ratio quality active feedback rewarding "
        "event status",
    },
}

"""The Methods section, in the order of the CRED-nf checklist (Ros et al. 2020, doi:10.1093/brain/awaa009)."""

from collections.abc import Iterator, Sequence
from operator import itemgetter

from arousal_rt.recording.loader import Session
from arousal_rt.recording.visits import Visit, grouped
from arousal_rt.reports.html import Html, element, section, table
from arousal_rt.reports.session.methods import statements
from arousal_rt.reports.session.processing import Statement

_DOMAINS = {"2": "Control groups", "3": "Control measures", "4": "Feedback specifications"}
_MAX_NAMED = 4

# Each item's topic, and what only the researcher can add to it.
_ITEMS = {
    "1a": ("Pre-registration", "Where the protocol and analyses were registered."),
    "1b": ("Sample size", "Why this many participants."),
    "2a": ("Control group or condition", ""),
    "2b": ("Double blinding", "Who could open the allocation file, or see the participant's screen."),
    "2c": ("Blinding of raters and analysts", "Who rated and analysed, and what they knew."),
    "2d": ("Whether the blind held", "The participants' and operators' guesses."),
    "2e": ("Standard of care", "In a clinical efficacy study, the comparison group."),
    "3a": ("Psychosocial factors", "What was asked, such as motivation and expectation."),
    "3b": ("Strategies given", "Anything that was said besides the instructions on screen."),
    "3c": ("Strategies used", "What participants say that they did."),
    "3d": ("Online processing and artifacts", ""),
    "3e": ("Artifacts by condition and group", ""),
    "4a": ("Online feature extraction", ""),
    "4b": ("Reinforcement schedule", "Why this schedule."),
    "4c": ("Feedback modality and content", "The screen and sound level, or your own feedback program."),
    "4d": ("Brain signals as displayed", ""),
    "4e": ("Hardware and software", "Electrodes, reference, and the vendor's software."),
    "5a": ("Regulation success", "Your criterion of success."),
    "5b": ("Plots within and between sessions", ""),
    "5c": ("Statistical comparison with the control", "The planned test; the CSV export gives its data."),
    "6a": ("Clinical or behavioural significance", "The measures defined beforehand, and their results."),
    "6b": ("Regulation success against behaviour", "The correlation between the two."),
    "7a": ("Open data and materials", "Where the data, protocol and scripts are shared."),
}


def methods(visits: Sequence[Visit]) -> Html:
    """Paragraphs from the recorded settings, then the checklist with what is left to the researcher."""
    sessions = [session for visit in visits for session in visit.parts]
    said: dict[Statement, list[Session]] = {}
    places: dict[Statement, int] = {}  # so that the versions of one sentence stand together
    for session in sessions:
        for own in grouped(dict.fromkeys(statements(session)), itemgetter(0)).values():
            for place, statement in enumerate(own):
                said.setdefault(statement, []).append(session)
                places.setdefault(statement, place)
    said = dict(sorted(said.items(), key=lambda pair: places[pair[0]]))
    paragraphs = [
        element("p", element("strong", f"{domain}. "), *sentences)
        for number, domain in _DOMAINS.items()
        if (sentences := [t for item in _ITEMS if item[0] == number for t in _item(item, said, sessions)])
    ]
    covered = {item: "Methods" for item, _ in said} | {"3e": "Results"}
    if any(session.design and not session.blind for session in sessions):
        covered |= {"5a": "Results", "5b": "Results"}
    if len({visit.arm for visit in visits if visit.pooled and visit.arm}) > 1:
        covered["5c"] = "Results"
    rows = [
        (item, topic, covered.get(item), missing or (None if item in covered else "All of it."))
        for item, (topic, missing) in _ITEMS.items()
    ]
    return section(
        "Methods",
        *paragraphs,
        element("h3", "CRED-nf checklist"),
        table(
            ("Item", "Topic", "In this report", "For you to add"),
            rows,
            "Items as in Ros et al. (2020), Brain 143(6), 1674–1685, doi:10.1093/brain/awaa009.",
        ),
    )


def _item(item: str, said: dict[Statement, list[Session]], sessions: Sequence[Session]) -> Iterator[str]:
    """The sentences on an item. One that holds for only some of the recordings says for which."""
    sentences = [(text, alike) for (number, text), alike in said.items() if number == item]
    if sentences:
        yield element("small", f"[{item}] ")
    for text, alike in sentences:
        yield f"{text} "
        if len(alike) < len(sessions):
            yield element("small", f"({_whose(alike, sessions)}) ")


def _whose(some: Sequence[Session], sessions: Sequence[Session]) -> str:
    """Participants, if these are all of their recordings; else the recordings; or a count of many."""
    people = dict.fromkeys(session.participant for session in some)
    whole = sum(session.participant in people for session in sessions) == len(some)
    names = list(people if whole else (session.path.stem for session in some))
    return "; ".join(names) if len(names) <= _MAX_NAMED else f"{len(some)} of {len(sessions)} recordings"

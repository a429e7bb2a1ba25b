// Decides, from the newest messages, what the participant is to see and hear.

const NOTICES = {
  finished: ["All done", "Thank you. The session is over."],
  ended: ["Stopped", "The feedback has ended."],
  offline: ["Paused", "The connection is down. This page reconnects by itself."],
  ready: ["Welcome", "Make yourself comfortable. The session will begin shortly."],
  paused: ["Paused", "The session will go on in a moment."],
  stalled: ["Paused", "Waiting for the headset's signal."],
  baseline: ["Rest for a moment", "Keep still with your eyes open while your baseline is measured."],
  unclear: ["Paused", "Waiting for a clear signal. Sit still and relax your face."],
};

function hold(link) {
  const { session, score, feedback } = link.latest;
  if (session?.phase === "finished") return "finished";
  if (link.ended) return "ended";
  if (!link.up) return "offline";
  if (session && session.phase !== "running") return session.phase;
  if (!link.fresh) return "stalled";
  if (!session && score.reason === "collecting baseline") return "baseline";
  return (session ? feedback?.paused : !score.valid) ? "unclear" : null;
}

/** `value` runs from 0 to 1, and is null whenever there must be no feedback. */
export function cue(link, chosenSound) {
  const { session, score, feedback } = link.latest;
  const notice = NOTICES[hold(link)];
  if (!session) {
    const value = notice ? null : Math.min(1, Math.max(0, (score.arousal + 1) / 2));
    const instructions = "The disc grows as your arousal rises, and shrinks as you calm down.";
    return { notice, value, instructions, visual: "orb", sound: chosenSound, progress: 0 };
  }
  const block = session.blocks[session.block];
  const active = ["running", "paused"].includes(session.phase);
  const value = notice ? null : (feedback?.value ?? null);
  const visual = active && (notice || value !== null) ? session.visual : "none";
  return {
    notice,
    value,
    visual,
    instructions: session.phase === "finished" ? "" : session.instructions,
    sound: session.sound,
    target: feedback?.target,
    rewarding: !notice && Boolean(feedback?.rewarding),
    rewards: visual === "orb" ? feedback?.rewards : 0,
    progress: active && block && feedback ? 1 - feedback.remaining / block.duration : 0,
  };
}

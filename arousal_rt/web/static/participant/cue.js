// Decides, from the newest messages, what the participant is to see and hear.

const NOTICES = {
  finished: ["All done", "Thank you. The session is over."],
  ended: ["Stopped", "The feedback has ended."],
  offline: ["Paused", "The connection is down. This page reconnects by itself."],
  ready: ["Welcome", "Make yourself comfortable. The session will begin shortly."],
  paused: ["Paused", "The session will go on in a moment."],
  stalled: ["Paused", "Waiting for the headset's signal."],
  baseline: ["Rest for a moment", "Keep still with your eyes open while your baseline is measured."],
  check: ["Checking the signal", "Sit still and relax your face."],
  unclear: ["Paused", "Waiting for a clear signal. Sit still and relax your face."],
};

function hold(link) {
  const { session, score, feedback } = link.latest;
  if (session?.phase === "finished") return "finished";
  if (link.ended) return "ended";
  if (!link.up) return "offline";
  if (session && session.phase !== "running") return session.phase;
  if (session?.fixation) return null; // there is no feedback to pause, and words would disturb the rest
  if (!link.fresh) return "stalled";
  if (session?.blocks[session.block]?.kind === "check") return "check";
  if (!session && score.reason === "collecting baseline") return "baseline";
  return (session ? feedback?.paused : !score.valid) ? "unclear" : null;
}

/** A video or music that the browser cannot play gives way to the disc. */
function visualOf({ visual, media }, mediaFailed) {
  if (visual !== "media") return visual;
  return media && !mediaFailed ? media : "orb";
}

/** `value` runs from 0 to 1, and is null whenever there must be no feedback. */
export function cue(link, chosenSound, mediaFailed) {
  const { session, score, feedback } = link.latest;
  const held = hold(link);
  const notice = NOTICES[held];
  if (!session) {
    const value = notice ? null : Math.min(1, Math.max(0, (score.arousal + 1) / 2));
    const instructions = "The disc grows as your arousal rises, and shrinks as you calm down.";
    return { held, notice, value, instructions, visual: "orb", sound: chosenSound, reward: 0, progress: 0 };
  }
  const block = session.blocks[session.block];
  const active = ["running", "paused"].includes(session.phase);
  const value = notice || !link.fresh ? null : (feedback?.value ?? null);
  const visual = active && (notice || value !== null) ? visualOf(session, mediaFailed) : "none";
  const given = feedback?.value != null && (!held || held === "unclear");
  return {
    held,
    notice,
    value,
    visual,
    instructions: session.phase === "finished" ? "" : session.instructions,
    prompt: notice ? null : feedback?.prompt,
    sound: session.sound,
    sounds: feedback?.sounds,
    playing: given && ["video", "audio"].includes(visual),
    target: feedback?.target,
    inhibits: feedback?.inhibits,
    rewarding: value !== null && feedback.rewarding,
    reward: feedback?.reward ?? 0,
    rewards: feedback?.rewards ?? 0,
    progress: active && block && feedback ? 1 - feedback.remaining / block.duration : 0,
  };
}

// Numbers as people read them. A missing one is a dash.

export const fixed = (value, digits = 0, unit = "") =>
  value == null ? "–" : (+value.toFixed(digits) + 0).toFixed(digits).replace("-", "−") + unit;

export const signed = (value) => (value >= 0.005 ? "+" : "") + fixed(value, 2);

/** Three significant digits, for a signal in any unit. */
export const significant = (value) => (value == null ? "–" : String(+value.toPrecision(3)).replace("-", "−"));

export const percent = (share) => fixed(share == null ? null : share * 100, 0, "%");

export function minutes(seconds) {
  const whole = Math.max(0, Math.ceil(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const total = (counts) => Object.values(counts ?? {}).reduce((sum, count) => sum + count, 0);

/** Why a score is invalid. One that blinding withholds says nothing about the signal. */
export const whyInvalid = (score) => (score.reason === "withheld" ? "withheld" : score.reason);

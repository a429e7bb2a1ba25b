// The overview: one row for each participant. Rows change in place, so keyboard focus stays put.

import { byId, setText } from "../shared/dom.js";
import { fixed, percent, signed, total, whyInvalid } from "../shared/format.js";

const POLL_MS = 500;
const TIMEOUT_MS = 3000;

function fill(row, { participant, status, score: newest, elsewhere }) {
  const state = status?.state ?? "waiting";
  const score = state === "streaming" ? newest : null;
  const problems = [state !== "streaming" && status?.detail, ...(status?.problems ?? [])].filter(Boolean);
  const source = [status?.source, status?.device].filter(Boolean).join(" · ");
  const cells = {
    name: participant,
    state,
    arousal: signed(score?.arousal),
    valence: signed(score?.valence),
    quality: percent(score?.quality),
    corrected: percent(score?.corrected),
    latency: fixed(score?.latency_ms, 1, " ms"),
    lost: fixed(status?.lost_samples),
    dropped: fixed(total(status?.dropped)),
    notes: problems.join(" ") || (score && !score.valid ? `no score: ${whyInvalid(score)}` : source),
  };
  for (const cell of row.querySelectorAll("[data-cell]")) setText(cell, cells[cell.dataset.cell]);
  for (const link of row.querySelectorAll("a")) link.href = `${link.text}?${new URLSearchParams({ participant })}`;
  row.querySelector(".pages").hidden = Boolean(elsewhere);
  row.querySelector(".elsewhere").hidden = !elsewhere;
  row.querySelector(".pill").dataset.state = state;
  row.querySelector(".gauge div").style.scale = `${score?.arousal ?? 0} 1`;
  row.classList.toggle("troubled", problems.length > 0);
}

function show(participants) {
  const { rows } = byId("rows");
  while (rows.length < participants.length) byId("rows").append(byId("row").content.cloneNode(true));
  while (rows.length > participants.length) rows[0].remove();
  participants.forEach((participant, i) => fill(rows[i], participant));
  const streaming = participants.filter(({ status }) => status?.state === "streaming");
  setText(byId("summary"), `${streaming.length} of ${participants.length} streaming`);
}

async function poll() {
  const participants = await fetch("participants", { signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then((response) => response.json())
    .catch(() => null);
  if (participants) show(participants);
  byId("down").hidden = Boolean(participants);
  document.querySelector("main").classList.toggle("stale", !participants);
  setTimeout(poll, POLL_MS);
}

poll();

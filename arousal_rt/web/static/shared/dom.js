// Helpers for the document. Text only ever enters it as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

/** Leaves equal text alone, so that screen readers do not repeat it and a selection survives. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Makes each button with `aria-keyshortcuts` answer to that key. */
export function bindKeys() {
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
    if (document.querySelector("dialog[open]") || event.target.matches?.("input")) return;
    for (const button of document.querySelectorAll("[aria-keyshortcuts]:not([hidden])")) {
      if (button.ariaKeyShortcuts.toLowerCase() === event.key.toLowerCase()) {
        event.preventDefault();
        button.click();
      }
    }
  });
}

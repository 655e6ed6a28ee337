// Dialogs that ask before a change, and the keys of a view.

import { find, setText } from "./dom.js";

export function tell(problem, node = find("#problem")) {
  setText(node, problem ?? "");
  node.hidden = !problem;
}

// `submit` takes the form's fields. If it throws, the dialog stays open with the message.
export function dialog(name, submit, prepare = () => {}) {
  const box = find(`#${name}`);
  if (!box) return;
  const [form, notice, button] = ["form", ".notice", ".primary"].map((part) => find(part, box));
  find(`[data-opens=${name}]`).onclick = () => {
    form.reset();
    tell(null, notice);
    prepare(box);
    box.showModal();
  };
  find(".cancel", box).onclick = () => box.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    try {
      await submit(Object.fromEntries(new FormData(form)));
      box.close();
    } catch (error) {
      tell(error.message, notice);
    }
    button.disabled = false;
  };
}

// Each action is done by its key, or by the button with that `data-key`. A key that is held acts once.
export function keys(actions) {
  for (const button of document.querySelectorAll("[data-key]")) button.onclick = actions[button.dataset.key];
  document.addEventListener("keydown", (event) => {
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const isTaken = event.target.closest(`input, select, dialog${key === " " ? ", button, audio" : key.length > 1 ? ", audio" : ""}`);
    if (!Object.hasOwn(actions, key) || isTaken || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (!event.repeat) actions[key]();
  });
}

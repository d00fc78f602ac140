// The question before discharging is turned off.

import { h, patch } from "./dom.js";

/** Show a modal dialog in `root`, and resolve to whether the user agreed. */
export function confirmDischargeOff(root, name, word) {
  const dialog = root.appendChild(document.createElement("dialog"));
  dialog.setAttribute("role", "alertdialog");
  dialog.setAttribute("aria-labelledby", "question");
  dialog.setAttribute("aria-describedby", "consequence");
  patch(dialog, [
    h("h2", { id: "question" }, word("confirm_title")),
    h("p", { id: "consequence" }, word("confirm_text", { name })),
    h(
      "form",
      { method: "dialog" },
      // The focus starts on the harmless answer.
      h("button", { value: "", autofocus: "" }, word("cancel")),
      h("button", { value: "yes", class: "danger" }, word("turn_off")),
    ),
  ]);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
  });
}

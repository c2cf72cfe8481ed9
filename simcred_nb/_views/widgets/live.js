// What live widgets cannot do from Python. This runs with the ordinary output that stands below each of them.
(() => {
  const LOOKS = 30;
  const MILLISECONDS_BETWEEN_LOOKS = 100;

  // "Run All" scrolls to the last cell, away from a panel that still waits for its file.
  function revealUpload(looksLeft) {
    const waiting = document.querySelector(".simcred-upload .simcred-waiting");
    if (waiting && !waiting.dataset.revealed) {
      waiting.dataset.revealed = "true";
      waiting.scrollIntoView({ block: "center" });
    } else if (!waiting && looksLeft > 0) {
      setTimeout(revealUpload, MILLISECONDS_BETWEEN_LOOKS, looksLeft - 1);
    }
  }

  // Text boxes keep every key to themselves, so Ctrl+S is handed on from beside them.
  function handOnSaving(event) {
    const widget = event.target.closest?.(".simcred-live");
    const isSaving = (event.ctrlKey || event.metaKey) && event.key === "s";
    if (!isSaving || !widget || !event.target.matches("input[type=text]")) return;
    event.preventDefault();
    event.stopPropagation();
    widget.closest(".jp-OutputArea")?.dispatchEvent(new KeyboardEvent("keydown", event));
  }

  // The server drops its connection at a message that is too large, so such a file must never be sent.
  function refuseIfTooLarge(event, warning) {
    const isTooLarge = event.target.files[0]?.size > Number(warning.dataset.bytes);
    warning.style.display = isTooLarge ? "block" : "none";
    if (!isTooLarge) return;
    event.stopImmediatePropagation();
    event.target.value = "";
  }

  // The upload button's file input is not in the page. It shows itself only when the button clicks on it.
  function guardUpload(event) {
    const panel = event.target.closest?.(".widget-upload")?.closest(".simcred-upload");
    if (!panel) return;
    HTMLInputElement.prototype.click = function () {
      const guard = (change) => refuseIfTooLarge(change, panel.querySelector(".simcred-too-large"));
      this.addEventListener("change", guard, { capture: true, once: true });
      HTMLElement.prototype.click.call(this);
    };
    setTimeout(() => delete HTMLInputElement.prototype.click);
  }

  revealUpload(LOOKS);
  if (window.simcredListens) return;
  window.simcredListens = true;
  window.addEventListener("keydown", handOnSaving, true);
  window.addEventListener("click", guardUpload, true);
})();

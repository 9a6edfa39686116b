// The preview's page. The diagram is shown as an image and all else as text, so nothing in a model can run.
const vscode = acquireVsCodeApi();
const [choice, note, image] = ["select", "#note", "img"].map((selector) => document.querySelector(selector));
let shown;

window.addEventListener("message", ({ data }) => {
  if (data.svg) {
    image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(data.svg)}`;
    shown = data.uri;
    choice.replaceChildren(new Option("All systems", ""), ...data.systems.map((name) => new Option(name, name)));
    choice.value = data.system ?? "";
  }
  // The last diagram of this file stays, dimmed, until there is a new one.
  image.hidden = shown !== data.uri;
  image.classList.toggle("stale", !data.svg);
  choice.hidden = image.hidden || choice.length < 3;
  note.textContent = data.note || (image.hidden ? "Drawing ..." : "");
});
choice.addEventListener("change", () => vscode.postMessage({ system: choice.value || null }));
image.addEventListener("click", () => image.classList.toggle("whole-size"));
vscode.postMessage({});

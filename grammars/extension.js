// Starts `rbd lsp`, and shows the diagram that it draws.
const crypto = require("node:crypto");
const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;
let preview;

async function start() {
  await stop();
  if (!vscode.workspace.isTrusted) return;
  const command = vscode.workspace.getConfiguration("rbd").get("path") || "rbd";
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "rbd" }));
  const starting = new LanguageClient("rbd", "RBD", { command, args: ["lsp"] }, { documentSelector });
  starting.onNotification("rbd/changed", ({ uri }) => uri === preview?.uri && draw());
  try {
    await starting.start();
    client = starting;
    draw();
  } catch {
    const message = "rbd did not start. Install it, or give its place in the setting rbd.path.";
    vscode.window.showErrorMessage(message, "Open the setting").then((chosen) => {
      if (chosen) vscode.commands.executeCommand("workbench.action.openSettings", "rbd.path");
    });
  }
}

async function stop() {
  const running = client;
  client = undefined;
  await running?.stop().catch(() => {});
}

async function draw() {
  if (!preview) return;
  const asked = preview;
  const { panel, uri, system } = asked;
  const turn = ++asked.turn;
  panel.webview.postMessage({ uri, note: client ? "" : "The language server is not running." });
  const drawn = await client?.sendRequest("rbd/diagram", { uri, system }).catch((error) => ({ note: error.message }));
  if (drawn && preview === asked && turn === asked.turn) panel.webview.postMessage({ uri, ...drawn });
}

function follow(document) {
  if (!preview || document?.languageId !== "rbd" || document.uri.toString() === preview.uri) return;
  Object.assign(preview, { uri: document.uri.toString(), system: null });
  preview.panel.title = `Diagram of ${path.basename(document.fileName)}`;
  draw();
}

function showPreview(context) {
  const document = vscode.window.activeTextEditor?.document;
  if (preview) {
    preview.panel.reveal(undefined, true);
  } else if (document?.languageId === "rbd") {
    const panel = vscode.window.createWebviewPanel(
      "rbd.preview",
      "Diagram",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, localResourceRoots: [context.extensionUri] },
    );
    preview = { panel, turn: 0 };
    panel.webview.html = page(panel.webview.asWebviewUri(vscode.Uri.joinPath(context.extensionUri, "preview.js")));
    // The page asks whenever it has loaded, and when another system is chosen.
    panel.webview.onDidReceiveMessage((message) => {
      Object.assign(preview, "system" in message ? { system: message.system } : {});
      draw();
    });
    panel.onDidDispose(() => (preview = undefined));
  }
  follow(document);
}

function page(script) {
  const nonce = crypto.randomBytes(16).toString("hex");
  return `<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'nonce-${nonce}'; script-src 'nonce-${nonce}'">
<style nonce="${nonce}">
  header { display: flex; gap: 1em; align-items: center; min-height: 2.6em; }
  select { color: var(--vscode-dropdown-foreground); background: var(--vscode-dropdown-background); }
  #note { color: var(--vscode-editorWarning-foreground); }
  img { background: white; cursor: zoom-in; max-height: none; }
  img.whole-size { max-width: none; cursor: zoom-out; }
  img.stale { opacity: 0.4; transition: opacity 0.2s 0.4s; }
</style>
<header><select aria-label="System" hidden></select><span id="note" role="status"></span></header>
<img alt="The block diagram" hidden>
<script nonce="${nonce}" src="${script}"></script>
</html>`;
}

exports.activate = (context) => {
  let starting = start();
  const restart = () => (starting = starting.then(start));
  context.subscriptions.push(
    vscode.commands.registerCommand("rbd.preview", () => showPreview(context)),
    vscode.commands.registerCommand("rbd.restart", restart),
    vscode.window.onDidChangeActiveTextEditor((editor) => follow(editor?.document)),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("rbd.path") && restart()),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
  );
};

exports.deactivate = stop;

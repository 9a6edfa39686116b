// The live panel. Its data is described in rbd/render/report/live.py. Users' text only ever goes into textContent.

const panel = document.getElementById("what-if"), data = JSON.parse(document.getElementById("live").textContent);
const all = (selector, within = panel) => [...within.querySelectorAll(selector)];
const sliders = all("input[type=range]"), picker = panel.querySelector("#take-out");
const labels = new Map(data.labels);
let out = [], shown = 0;

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), {textContent: text, className});
}

function digits(value, count) {
  if (!Number.isFinite(value)) return value > 0 ? "infinite" : "undefined";
  if (value && Math.abs(value) < 1e-3) return value.toExponential(count - 1).replace(/\.?0+e/, "e");
  return value.toLocaleString("en-US", {maximumSignificantDigits: count});
}

function figureText(value, style, count) {
  if (style.kind === "time") {
    const [unit, size] = [["h", 1], ["min", 1 / 60], ["s", 1 / 3600]].find(([, size]) => value >= size || !value) ?? ["ms", 1 / 3.6e6];
    return `${digits(value / size, count)} ${unit}${style.unit}`;
  }
  if (style.kind === "complement") {
    const decimals = Math.max(0, Math.min(12, count - 3 - Math.floor(Math.log10(value || 1))));
    return `${Number((100 * (1 - value)).toFixed(decimals))} %`;
  }
  return `${digits(value * style.scale, count)}${style.unit}`;
}

const percent = share => `${digits(Math.max(100 * share, 0.1), 2)} %`;
const isMoved = slider => slider.value !== slider.defaultValue;
const stopOf = slider => data.sliders[slider.dataset.slider].stops[slider.valueAsNumber];
const values = (holder, roots, symbols, noise) => (holder.formula ??= formula(data.operations, roots))(symbols, noise);

// The case that covers these names being out: it was made for some of them, and has switches for the rest.
function caseFor(system, names) {
  const own = names.filter(name => system.parts.includes(name));
  const within = (name, each) => each.out.some(outer => name === outer || name.startsWith(`${outer}.`));
  return system.cases.find(each => each.out.every(name => own.includes(name))
    && (each.is_down || own.every(name => within(name, each) || each.switches.includes(name))));
}

// A system's figures, or null where the formulas don't hold or lose their digits.
function solve(system, names, inputs) {
  const found = caseFor(system, names);
  if (!found) return null;
  const symbols = new Map([...inputs, ...names.map(name => [`state ${name}`, 1])]);
  const keys = Object.keys(found.figures), roots = [...Object.values(found.figures), ...found.ties];
  const plain = values(found, roots, symbols), noisy = values(found, roots, symbols, 1e-15);
  if (plain.slice(keys.length).some(tie => Math.abs(tie) > 1e-18)) return null;
  const figures = keys.map((key, n) => [key, Math.abs(noisy[n] - plain[n]) > 1e-4 * Math.abs(plain[n]) ? NaN : plain[n]]);
  const isDown = found.is_down || values(found.chance ??= {}, [found.down], symbols)[0] >= 1 - 1e-14;
  const drift = sliders.some(slider => isMoved(slider) && !stopOf(slider).design) ? (system.drift ?? 1) + found.scaled : 0;
  return {found, symbols, isDown, figures: new Map(figures), error: found.error === null ? 0 : found.error + drift + 1e-9};
}

function criticalities({found, symbols}, units) {
  const down = values(found.chance ??= {}, [found.down], symbols)[0], known = new Map();
  const shares = new Map(found.shares), items = new Map(found.items);
  const parts = values(found.parts ??= {}, [...shares.values()], symbols);
  [...shares.keys()].forEach((name, n) => known.set(name, parts[n] / down));
  for (const item of new Set(units.filter(name => items.has(name)).map(name => items.get(name)))) {
    const state = `state ${item}`;
    if (symbols.has(state)) continue;
    known.set(item, 1 - values(found.chance, [], symbols.set(state, -1))[0] / down);
    symbols.delete(state);
  }
  return name => known.get(items.get(name) ?? name) || 0;
}

function showFigures(design, solved) {
  for (const cell of all("[data-column]")) {
    const column = data.designs[0].systems[cell.dataset.system].columns[cell.dataset.column];
    const key = design.systems[cell.dataset.system]?.columns[cell.dataset.column]?.key;
    const now = solved[cell.dataset.system], value = now?.figures.get(key) ?? NaN;
    const ratio = value / atRest[cell.dataset.system]?.figures.get(column.key);
    const text = Number.isNaN(value) ? "not followed" : (now.error ? "≈ " : "") + figureText(value, column, now.error ? 2 + (now.error < 0.01) : 3);
    const change = Math.abs(ratio - 1) <= Math.max(5e-4, now?.found.error ?? 0) || !(ratio > 0 && ratio < Infinity) ? ""
      : ratio >= 2 ? `× ${digits(ratio, 2)}` : ratio <= 0.5 ? `÷ ${digits(1 / ratio, 2)}` : `${ratio > 1 ? "+" : "−"}${percent(Math.abs(ratio - 1))}`;
    const isDown = now?.isDown && !Number.isNaN(value);
    cell.replaceChildren(
      element("b", !isDown ? text : cell.dataset.column === "0" ? "DOWN" : "–", isDown ? "unmet" : ""), " ",
      element("span", isDown ? "" : change, ratio > 1 ? "unmet" : "met"));
    cell.dataset.value = value;
    cell.classList.toggle("greyed", Number.isNaN(value));
  }
}

function showVerdicts(design, solved, inputs) {
  const symbols = new Map([...inputs, ...solved.flatMap(each => each ? [...each.figures] : [])]);
  panel.querySelector(".verdicts").replaceChildren(...design.requirements.map(each => {
    const row = element("li", ""), check = each.check;
    const [value, target] = check ? values(check, [check.value, check.target], symbols) : [NaN, NaN];
    let [word, kind, text] = ["not followed", "greyed", ""];
    if (!Number.isNaN(value) && !Number.isNaN(target)) {
      const met = holds(value, check.comparison, target);
      // Each figure in turn moves to either end of its error.
      const errors = check.figures.map(key => [key, solved.find(system => system?.figures.has(key))?.error ?? 0]);
      const swing = errors.reduce((sum, [key, error]) => sum + Math.max(...[-error, error].map(step => error
        && Math.abs(check.formula(new Map(symbols).set(key, symbols.get(key) * (1 + step)))[0] - value))), 0);
      [word, kind] = swing && !(Math.abs(value - target) > swing) ? ["too close to call", "undecided"] : met ? ["met", "met"] : ["NOT MET", "unmet"];
      text = ` (now ${swing ? "≈ " : ""}${figureText(value, check, swing ? 2 : 3)})`;
    }
    row.append(element("span", word, `verdict ${kind}`), ` ${each.words}${text}`);
    return row;
  }));
}

function trust(system, now) {
  if (!system.cases.length) return `No formula follows this system: ${system.reason}.`;
  if (!now) return "The formulas don't cover this case.";
  if (now.isDown) return "It is down for as long as that is out.";
  if (!now.error) return "Exact: these are the figures that the full calculation gives.";
  const scaled = now.found.scaled >= 0.005 ? `, which moved it by ${percent(now.found.scaled)}` : "";
  const ends = system.drift === null ? "Away from them it has not been checked."
    : `With nothing out and all the sliders at their worse or better ends, it was off by ${percent(system.drift)} at most.`;
  return `Approximate: the leading causes, scaled to the full calculation at the model's values${scaled}. `
    + `There it is good to ${percent(now.found.error)}. ${system.drift === 0 ? "" : ends}`;
}

// The next state of a box. A stack loses one more copy each time, until it can't, and then has them all back.
function after(names, system, now) {
  const taken = names.filter(name => out.includes(name)), next = names.find(name => !out.includes(name));
  if (next && !(taken.length && now?.isDown) && caseFor(system, [...out, next])) return [...out, next];
  return taken.length ? out.filter(name => !names.includes(name)) : null;
}

function showDiagram(design, system, now) {
  all("figure").forEach(figure => figure.hidden = figure.id !== system.figure);
  const share = now && !now.isDown ? criticalities(now, system.boxes.flatMap(box => box.units)) : () => NaN;
  for (const box of system.boxes) {
    const block = document.getElementById(box.id), taken = box.names.filter(name => out.includes(name)).length;
    const isOut = taken === box.count || box.around.some(name => out.includes(name));
    const most = Math.max(0, ...box.units.map(share)), next = after(box.names, system, now);
    block.querySelector(".outline").style.fill = isOut ? "#e4e7eb" : data.scale.findLast(([least]) => most >= least)?.[1] ?? "#fff";
    block.classList.toggle("out", isOut);
    block.dataset.criticality = most;
    const state = isOut ? "out of service" : taken ? `${taken} of ${box.count} out` : "in service";
    const words = `${box.label}: ${state}${most >= 1e-4 && !isOut ? `, criticality ${digits(100 * most, 2)} %` : ""}`;
    const attributes = {role: "button", tabindex: 0, "aria-pressed": taken > 0, "aria-disabled": !next, "aria-label": words};
    Object.entries(attributes).forEach(([name, value]) => block.setAttribute(name, value));
    block.querySelector("title").textContent = words + (next ? "" : ". The formulas don't cover taking it out.");
    block.querySelector(".badge")?.remove();
    const inside = out.filter(name => box.units.includes(name) && !box.names.includes(name)).length;
    if (taken || inside) {
      const edge = block.querySelector(".outline").getBBox(), badge = document.createElementNS(block.namespaceURI, "text");
      badge.textContent = taken === box.count ? "OUT" : `${taken || inside} OUT`;
      Object.entries({class: "badge", x: edge.x + edge.width / 2, y: edge.y + edge.height + 5}).forEach(([name, value]) => badge.setAttribute(name, value));
      block.append(badge);
    }
    block.onclick = () => next && update(next);
    block.onkeydown = event => ["Enter", " "].includes(event.key) && (event.preventDefault(), block.onclick());
  }
  picker.replaceChildren(element("option", "Choose a block…"), ...system.choices.filter(name => !out.includes(name)).map(
    name => Object.assign(element("option", labels.get(name)), {value: name, disabled: !caseFor(system, [...out, name])})));
  picker.disabled = picker.length < 2;
  panel.querySelector("#take").disabled = true;
  panel.querySelector(".chips").replaceChildren(...out.map(name => Object.assign(element("button", `${labels.get(name)} ✕`), {
    ariaLabel: `Put ${labels.get(name)} back`,
    onclick: () => (update(out.filter(other => other !== name)), picker.focus()),
  })));
}

function update(names = out) {
  const reshaping = sliders.find(slider => stopOf(slider).design), design = data.designs[reshaping ? stopOf(reshaping).design : 0];
  out = names.filter(name => design.systems.some(system => system.parts.includes(name)));
  const inputs = new Map(design.inputs), settings = [];
  for (const slider of sliders) {
    const {name, stops} = data.sliders[slider.dataset.slider], stop = stopOf(slider);
    slider.disabled = stops.length < 2 || Boolean(reshaping && reshaping !== slider && "design" in stop);
    slider.closest("label").classList.toggle("greyed", slider.disabled);
    slider.closest("label").classList.toggle("moved", isMoved(slider));
    slider.ariaValueText = slider.closest("label").querySelector("output").textContent = stop.label;
    if (isMoved(slider)) {
      inputs.set(name, stop.value);
      settings.push(`--set "${name}=${stop.text}"`);
    }
  }
  const limited = values(design, design.limits.map(limit => limit.value), inputs);
  const isAllowed = design.limits.every(({low, high, low_open}, n) => !(limited[n] < (low ?? -Infinity)
    || limited[n] > (high ?? Infinity) || (low_open && limited[n] === low) || Number.isNaN(limited[n])));
  const solved = design.systems.map(system => isAllowed ? solve(system, out, inputs) : null);
  showFigures(design, solved);
  showVerdicts(design, solved, inputs);
  showDiagram(design, design.systems[shown], solved[shown]);
  panel.querySelector(".trust").textContent = isAllowed ? trust(design.systems[shown], solved[shown]) : "The model doesn't allow these values together.";
  settings.push(...out.map(name => `--down "${name}"`));
  panel.querySelector(".command code").textContent = settings.join(" ");
  panel.querySelector(".command").hidden = panel.querySelector("#reset").disabled = !settings.length;
}

const atRest = data.designs[0].systems.map(system => solve(system, [], new Map(data.designs[0].inputs)));
sliders.forEach(slider => slider.oninput = () => update());
all("input[type=radio]").forEach(radio => radio.onchange = () => (shown = Number(radio.value), update()));
picker.onchange = () => panel.querySelector("#take").disabled = !picker.selectedIndex;
panel.querySelector("#take").onclick = () => (update([...out, picker.value]), picker.focus());
panel.querySelector("#reset").onclick = () => (sliders.forEach(slider => slider.value = slider.defaultValue), update([]));
all("svg").forEach(svg => svg.setAttribute("role", "group"));
shown = Number(panel.querySelector("input[type=radio]:checked")?.value ?? 0);
update();

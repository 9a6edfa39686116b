// Evaluates the operations that rbd/symbolic/algebra/operations.py lists. They are data: nothing here makes code from them.

function logGamma(x) {
  let shift = 0;
  for (; x < 12; x += 1) shift -= Math.log(x);
  const y = 1 / (x * x), series = (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y * (1 / 1680 - y / 1188)))) / x;
  return shift + (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series;
}

// By the series of the lower function near zero, and by Legendre's continued fraction beyond.
function upperGamma(a, x) {
  const scale = Math.exp(a * Math.log(x) - x);
  if (x < a + 1) {
    let sum = 0;
    for (let n = 1, term = 1 / a; term > 1e-17 * sum; term *= x / (a + n++)) sum += term;
    return Math.exp(logGamma(a)) - scale * sum;
  }
  let tail = 0;
  for (let n = 300; n > 0; n--) tail = n * (a - n) / (x + 2 * n + 1 - a + tail);
  return scale / (x + 1 - a + tail);
}

const FUNCTIONS = new Map(Object.entries({
  "^": Math.pow, exp: Math.exp, log: Math.log, sin: Math.sin, cos: Math.cos, min: Math.min, max: Math.max,
  ceil: x => Math.ceil(x - 1e-12 * Math.abs(x)),
  floor: x => Math.floor(x + 1e-12 * Math.abs(x)),
  pi: () => Math.PI,
  oo: () => Infinity,
  gamma: x => Math.exp(logGamma(x)),
  uppergamma: upperGamma,
  erfc: x => x < 0 ? 2 - FUNCTIONS.get("erfc")(-x) : upperGamma(0.5, x * x) / Math.sqrt(Math.PI),
}));

function holds(left, comparison, right) {
  const isTie = left === right || Math.abs(left - right) <= 1e-12 * Math.min(Math.abs(left), Math.abs(right));
  if (comparison === "!=") return !isTie;
  return isTie ? comparison.endsWith("=") : comparison[0] === (left < right ? "<" : ">");
}

// Returns a function of the symbols' values. `noise` perturbs each addend, which shows how many digits cancel.
function formula(operations, roots) {
  const needed = new Set(roots);
  for (const place of needed) operations[place][2].forEach(operand => needed.add(operand));
  const order = Int32Array.from(needed).sort(), values = new Float64Array(operations.length);
  return (symbols, noise = 0) => {
    for (const place of order) {
      const [kind, name, operands, weights] = operations[place];
      let value;
      if (kind === "sum") {
        value = 0;
        operands.forEach((each, n) => value += weights[n] * values[each] * (1 + noise * ((place + n) % 3 - 1)));
      } else if (kind === "product") {
        value = 1;
        operands.forEach((each, n) => value *= values[each] ** weights[n]);
      } else if (kind === "if") {
        value = values[operands[holds(values[operands[0]], name, values[operands[1]]) ? 2 : 3]];
      } else if (kind === "call") {
        value = FUNCTIONS.get(name)?.(...operands.map(each => values[each]));
      } else {
        value = kind === "number" ? weights[0] : symbols.get(name) ?? (name.startsWith("state ") ? 0 : NaN);
      }
      values[place] = value;
    }
    return roots.map(place => values[place]);
  };
}

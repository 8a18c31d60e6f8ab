const LONGEST_SECONDS = 300;
const SHORTEST_SECONDS = 30;
const MARGIN = { left: 54, right: 4, top: 8, bottom: 20 };

function shape(tag, attributes, text = '') {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.textContent = text;
  return node;
}

/** The least round number, with a round half, that is not below the value. */
function ceiling(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 4, 6, 8, 10].find((step) => step * power >= value);
}

/** A line chart of the last minutes. A null value is no measurement. */
export class Chart {
  #samples = [];

  constructor(section, names, format) {
    Object.assign(this, { section, names, format });
  }

  add(values) {
    const time = performance.now() / 1000;
    this.#samples = [...this.#samples.filter((old) => time - old.time <= LONGEST_SECONDS), { time, values }];
    this.#drawLegend();
    this.#drawLines(time);
  }

  #drawLegend() {
    this.section.querySelector('.legend').replaceChildren(...this.names.map((name, series) => {
      const latest = this.#samples.findLast((sample) => sample.values[series] !== null);
      const entry = document.createElement('span');
      entry.className = `series-${series}`;
      entry.textContent = `● ${name} ${latest ? this.format(latest.values[series]) : '–'}`;
      return entry;
    }));
  }

  #drawLines(now) {
    const svg = this.section.querySelector('svg');
    const right = svg.clientWidth - MARGIN.right;
    const bottom = svg.clientHeight - MARGIN.bottom;
    const span = SHORTEST_SECONDS * Math.max(1, Math.ceil((now - this.#samples[0].time) / SHORTEST_SECONDS));
    const top = ceiling(Math.max(1, ...this.#samples.flatMap((sample) => sample.values)));
    const x = (time) => right - (right - MARGIN.left) * (now - time) / span;
    const y = (value) => bottom - (bottom - MARGIN.top) * value / top;

    const grid = [0, top / 2, top].flatMap((value) => [
      shape('line', { x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) }),
      shape('text', { x: MARGIN.left - 8, y: y(value) + 4, 'text-anchor': 'end' }, this.format(value)),
    ]);
    const lines = this.names.flatMap((name, series) => {
      const points = this.#samples.filter(({ values }) => values[series] !== null)
        .map(({ time, values }) => `${x(time)} ${y(values[series])}`);
      // Dots show a lone sample, and where a line through sparse samples was measured.
      const dotted = points.length * 2 <= this.#samples.length ? points : points.slice(-1);
      return points.length === 0 ? [] : [
        shape('path', { class: `series-${series}`, d: `M${points.join('L')}` }),
        shape('path', { class: `series-${series} dots`, d: dotted.map((point) => `M${point}h0`).join('') }),
      ];
    });
    svg.replaceChildren(
      ...grid,
      shape('text', { x: MARGIN.left, y: bottom + 16 }, `${span} s ago`),
      shape('text', { x: right, y: bottom + 16, 'text-anchor': 'end' }, 'now'),
      ...lines);
  }
}

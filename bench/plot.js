// Small line plots as SVG, side by side, with logarithmic axes.
const [WIDTH, HEIGHT] = [440, 300];
const FRAME = { left: 56, right: WIDTH - 16, top: 52, bottom: HEIGHT - 44 };
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9'];

const text = (x, y, content, anchor = 'middle') => `<text x="${x}" y="${y}" text-anchor="${anchor}">${content}</text>`;

function logScale(values, from, to) {
  const [low, high] = [Math.min(...values), Math.max(...values)].map(Math.log);
  return (value) => Math.round(from + ((to - from) * (Math.log(value) - low)) / (high - low));
}

function drawPanel({ title, xLabel, xs, series }) {
  const times = Object.values(series).flat();
  const steps = [-3, -2, -1, 0, 1, 2].flatMap((power) => [1, 2, 5].map((digit) => Number(`${digit}e${power}`)));
  const ticks = steps.slice(
    Math.max(
      0,
      steps.findLastIndex((step) => step <= Math.min(...times)),
    ),
    steps.findIndex((step) => step > Math.max(...times)) + 1,
  );
  const [x, y] = [
    logScale(xs, FRAME.left + 8, FRAME.right - 8),
    logScale([...ticks, ...times], FRAME.bottom, FRAME.top),
  ];
  const lines = Object.entries(series).map(([name, values], s) => {
    const points = values.map((value, i) => [x(xs[i]), y(value)]);
    const keyAt = FRAME.left + (s * (FRAME.right - FRAME.left)) / Object.keys(series).length;
    return [
      `<g fill="${COLOURS[s]}"><polyline points="${points.join(' ')}" fill="none" stroke="${COLOURS[s]}" stroke-width="2"/>`,
      ...[...points, [keyAt + 4, 36]].map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="3.5"/>`),
      `</g>${text(keyAt + 12, 40, name, 'start')}`,
    ].join('');
  });
  return [
    `<g font-weight="bold">${text(WIDTH / 2, 18, title)}</g>`,
    ...ticks.map(
      (tick) =>
        `<path d="M${FRAME.left} ${y(tick)}H${FRAME.right}" stroke="#ddd"/>${text(FRAME.left - 6, y(tick) + 4, `${tick} s`, 'end')}`,
    ),
    ...xs.map((value) => text(x(value), FRAME.bottom + 16, value)),
    text(WIDTH / 2, HEIGHT - 8, xLabel),
    ...lines,
  ].join('\n');
}

/** A panel is `{ title, xLabel, xs, series }`, and `series` has a list of seconds for each name. */
export function plot(panels) {
  const size = `width="${WIDTH * panels.length}" height="${HEIGHT}"`;
  const drawn = panels.map((panel, i) => `<g transform="translate(${WIDTH * i})">\n${drawPanel(panel)}</g>`);
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">\n<rect ${size} fill="white"/>\n${drawn.join('\n')}\n</svg>\n`;
}

// Rectangles and points: the filter step.
import { boxes, points, times } from './inputs.js';

const lattice = boxes(times(64 * 64, (i) => `${i % 64},${i >> 6},${(i % 64) + 1},${(i >> 6) + 1}`));

export default [
  {
    name: 'a shared edge or corner counts',
    files: { 'a.csv': boxes('0,0,1,1'), 'b.csv': boxes('1,0,2,1', '1,1,2,2', '2,2,3,3', '-1,-1,-0,-0') },
    pairs: [
      [0, 0],
      [0, 1],
      [0, 3],
    ],
  },
  {
    name: 'a gap of one ulp does not count',
    files: {
      'a.csv': boxes('0,0,0.3,1', '-900,-900,-899,-899'),
      'b.csv': boxes('0.30000000000000004,0,1,1', '0.3,1,5,5'),
    },
    pairs: [[0, 1]],
  },
  {
    name: 'boxes that span every stripe pair once',
    files: { 'a.csv': boxes('0,0,100,100', '0,40,100,41'), 'b.csv': boxes('0,0,100,100', '50,0,50,100') },
    args: '--partitions 10',
    pairs: [
      [0, 0],
      [0, 1],
      [1, 0],
      [1, 1],
    ],
  },
  {
    name: 'edges that lie on stripe boundaries',
    files: { 'a.csv': lattice, 'b.csv': lattice },
    args: '--partitions 64',
    count: 190 ** 2,
  },
  { name: 'a self join gives each pair once', files: { 'a.csv': lattice }, count: (190 ** 2 - 64 ** 2) / 2 },
  {
    name: 'identical rows stay distinct',
    files: { 'a.csv': boxes('0,0,1,1', '0,0,1,1', '0,0,1,1'), 'b.csv': boxes('0,0,1,1', '0,0,1,1') },
    count: 6,
  },
  { name: 'an empty side', files: { 'a.csv': boxes('0,0,1,1'), 'b.csv': boxes() }, pairs: [] },
  {
    name: 'all data on one vertical line',
    files: {
      'a.csv': points(times(1000, (i) => `7,${i}`)),
      'b.csv': boxes(times(500, (i) => `7,${2 * i},7,${2 * i + 0.5}`)),
    },
    count: 500,
  },
  {
    name: 'one far outlier does not pile the rest into one stripe',
    files: {
      'a.csv': points(
        times(400_000, (i) => `${i % 1000},${Math.floor(i / 1000)}`),
        '1e300,-1e300',
      ),
      'b.csv': points(
        times(400_000, (i) => `${i % 1000},${Math.floor(i / 1000)}`),
        '-1e300,1e300',
      ),
    },
    count: 400_000,
  },
  {
    name: 'a count above 2^32, all in one place',
    files: { 'a.csv': points(times(66_000, () => '3,4')), 'b.csv': boxes(times(66_000, () => '0,0,9,9')) },
    count: 66_000 ** 2,
    isSlow: true,
  },
  {
    name: "the paper's authors' text format",
    files: { 'a.txt': '0.1 0.1, 0.2 0.2\n0.5 0.5, 0.6 0.6\n', 'b.txt': '0.55 0.55, 0.7 0.7\n' },
    pairs: [[1, 0]],
  },
  {
    name: 'joined rows keep their columns, in left order',
    files: {
      'a.csv': 'shop,x,y\n"Nuts, Bolts",9,9\nFar,50,50\nCorner,1,1\n',
      'b.csv': 'zone,xmin,ymin,xmax,ymax\nA,0,0,2,2\nB,8,8,10,10\n',
    },
    lines: ['shop,x,y,zone,xmin,ymin,xmax,ymax', '"Nuts, Bolts",9,9,B,8,8,10,10', 'Corner,1,1,A,0,0,2,2'],
  },
  {
    name: 'NaN is refused',
    files: { 'a.csv': points('1,1', 'NaN,2'), 'b.csv': boxes('0,0,9,9') },
    error: [/a\.csv/, /\b3\b/],
  },
  {
    name: 'NaN is skipped on request, and row numbers stay',
    files: { 'a.csv': points('NaN,2', '1,1'), 'b.csv': boxes('0,0,9,9') },
    args: '--on-bad-row skip',
    pairs: [[1, 0]],
    warns: /skip/i,
  },
  {
    name: 'reversed bounds are refused',
    files: { 'a.csv': boxes('0,0,1,1'), 'b.csv': boxes('5,0,4,1') },
    error: [/b\.csv/, /\b2\b/],
  },
  {
    name: 'a cut-off binary file is refused',
    files: { 'a.f64': Buffer.alloc(40), 'b.csv': boxes('0,0,1,1') },
    error: [/a\.f64/],
  },
  { name: 'a missing file is named', files: { 'a.csv': boxes('0,0,1,1'), 'gone.csv': null }, error: [/gone\.csv/] },
  {
    name: 'a table with no geometry is told how to name it',
    files: { 'a.csv': 'p,q\nred,blue\n', 'b.csv': boxes('0,0,1,1') },
    error: [/--left-geometry/],
  },
];

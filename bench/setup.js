// What every benchmark shares: the data, the five joins with their right answers, and ways to run and report.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

export const DATA = path.resolve(process.env.SWEEPJOIN_BENCH_DATA ?? path.join(import.meta.dirname, 'data'));
export const CLI = path.join(import.meta.dirname, '../dist/cli/main.js');
export const ROUNDS = Number(process.env.SWEEPJOIN_BENCH_ROUNDS ?? 5);

export const JOINS = [
  { left: 'lakes-edges', right: 'land-edges', pairs: 7_709_851, checksum: 421946364 },
  { left: 'coast-edges', right: 'land-edges', pairs: 13_510_775, checksum: 3901388850 },
  { left: 'rivers-edges', right: 'lakes-edges', pairs: 239_254, checksum: 1522941990 },
  { left: 'T2', right: 'T5', pairs: 7_257_011, checksum: 2279802778 },
  { left: 'O5', right: 'O6', pairs: 30_826_387, checksum: 1229087513 },
].map((join) => ({ ...join, name: `${join.left} x ${join.right}`, files: [f64(join.left), f64(join.right)] }));

export function f64(name) {
  return path.join(DATA, `${name}.f64`);
}

export const script = (name) => path.join(import.meta.dirname, name);

export function prepareData() {
  execFileSync(process.execPath, [script('prepare.js'), DATA], { stdio: 'inherit' });
}

export function buildBaseline() {
  const program = path.join(DATA, 'pbsm');
  execFileSync('g++', ['-O3', '-march=native', '-fopenmp', script('baseline/pbsm.cpp'), '-o', program]);
  return program;
}

/** A .f64 file on shared memory. It is read in pieces and copied, so that this process has touched every page. */
export function loadBoxes(file) {
  const boxes = new Float64Array(new SharedArrayBuffer(fs.statSync(file).size));
  const descriptor = fs.openSync(file, 'r');
  const piece = new Float64Array(1 << 17);
  for (let at = 0; at < boxes.length; at += piece.length) {
    boxes.set(piece.subarray(0, fs.readSync(descriptor, piece) / 8), at);
  }
  fs.closeSync(descriptor);
  return boxes;
}

/** Runs a Node script to its end. Gives its output, its time and its peak memory in bytes. */
export function runNode(...args) {
  const began = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--import', script('report-peak.js'), ...args], {
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`${args.join(' ')} failed: ${stderr}`);
  return { stdout: stdout.trim(), seconds: (performance.now() - began) / 1000, peak: peakIn(stderr) };
}

export const peakIn = (stderr) => Number(/^peak (\d+)$/m.exec(stderr)[1]);

export async function timed(work) {
  const began = performance.now();
  const result = await work();
  return { result, seconds: (performance.now() - began) / 1000 };
}

/** The number of pairs, and the sum of (left + 1) * (right + 7) modulo 2^32. */
export async function digest(batches) {
  let pairs = 0;
  let checksum = 0;
  for await (const { left, right } of batches) {
    for (let i = 0; i < left.length; i++) checksum = (checksum + Math.imul(left[i] + 1, right[i] + 7)) | 0;
    pairs += left.length;
  }
  return { pairs, checksum: checksum >>> 0 };
}

export const rounds = (measure) => Array.from({ length: ROUNDS }, measure);
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
export const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;
export const times = (ratio) => `${ratio.toFixed(2)}x`;
export const seconds = (value) => `${value.toFixed(value < 10 ? 3 : 1)} s`;

export function markdownTable(header, rows) {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

export function printTable(title, header, rows) {
  console.log(`\n## ${title}\n\n${markdownTable(header, rows)}`);
}

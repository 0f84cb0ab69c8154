// The status page. It is drawn here, and its one script only fetches it again.
import { createHash } from 'node:crypto';
import { describeFailure } from '../../../shared/errors.js';
import type { HttpAnswer } from '../../../shared/http/serve-http.js';
import type { WorkerLink } from '../../../shared/job/worker-link.js';
import { RELEASE } from '../../../shared/runtime/release.js';
import { formatCount, formatSize } from '../../../shared/runtime/sizes.js';
import type { StoredJob } from '../stored-job.js';
import { Html, html } from './html.js';
import type { StoreUse } from './store-use.js';

/** None is red or green, which on this page mean failure and success. */
const COLOURS = ['#3b75c4', '#4cc0d4', '#8d63c9', '#b9a33c', '#1d7f92', '#c79be6', '#5553a8', '#85793f'];
const NO_WORKER = '#8885';

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif }
body { max-width: 68rem; margin: 1.5rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; margin: 0 } h2 { font-size: 1.05rem; margin: 1.6rem 0 .4rem }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; padding: .3rem 1rem .3rem 0; border-top: 1px solid #8884; overflow-wrap: anywhere }
th, .quiet { color: light-dark(#5c5c5c, #aaa); font-weight: normal }
article { border-top: 1px solid #8884; padding: .6rem 0 }
article p { margin: .15rem 0; overflow-wrap: anywhere }
.head { display: flex; gap: 1rem; justify-content: space-between }
.state { white-space: nowrap; font-weight: 600 }
.failed, .problem, #stale { color: light-dark(#b3261e, #ff8a80) } .succeeded { color: light-dark(#1b6e2d, #7bd88f) }
.ranges { display: block; width: 100%; height: 1.1rem; margin-top: .35rem } .ranges rect { stroke: Canvas }
.key { width: .8rem; height: .8rem; margin-right: .45rem } progress { width: 8rem; margin-left: .5rem }
.use { width: 6rem; height: .6rem; margin-right: .6rem; background: ${NO_WORKER}; fill: light-dark(#555, #ccc) }
.problem { white-space: pre-line } .store { display: flex; flex-wrap: wrap; gap: .3rem 3rem; margin: 0 }
.store .quiet { margin-right: .6rem }
@media (width < 40rem) { td .use { display: none } th { white-space: nowrap } }`;

const SCRIPT = `
async function refresh() {
  try {
    const response = await fetch(location.origin + location.pathname, { signal: AbortSignal.timeout(5000) });
    const main = new DOMParser().parseFromString(await response.text(), 'text/html').querySelector('main');
    const shown = document.querySelector('main');
    if (main.innerHTML !== shown.innerHTML && getSelection().isCollapsed) shown.replaceWith(main);
    document.querySelector('#stale').hidden = true;
  } catch {
    document.querySelector('#stale').hidden = false;
  }
  setTimeout(refresh, 1000);
}
setTimeout(refresh, 1000);`;

const digestOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': `default-src 'none'; style-src ${digestOf(STYLE)}; script-src ${digestOf(SCRIPT)}; connect-src 'self'; img-src data:; frame-ancestors 'none'`,
};

export interface Status {
  workers: WorkerLink[];
  jobs: StoredJob[];
  /** Missing if JetStream does not answer. */
  store?: StoreUse;
  /** The coordinator's --max-store. */
  maxBytes?: number;
  /** Why there is nothing to show, if that is so. */
  problem?: string;
}

export function statusPage({ workers, jobs, store, maxBytes, problem }: Status): HttpAnswer {
  // Workers that have left keep a colour for as long as a job that is shown has their ranges.
  const ids = [
    ...new Set([
      ...workers.map(({ id }) => id),
      ...jobs.flatMap(({ record }) => record.commits.flatMap(({ worker }) => worker ?? [])),
    ]),
  ];
  const colourOf = (id: string | undefined): string =>
    (id ? COLOURS[ids.indexOf(id) % COLOURS.length] : undefined) ?? NO_WORKER;
  const content = problem
    ? html`<p class="problem">${problem}</p>`
    : html`<h2>Workers</h2>${workers.length > 0 ? workerTable(workers, colourOf) : html`<p class="problem">There is no worker.</p>`}
<h2>Store</h2>${store ? storeLine(store, maxBytes) : html`<p class="problem">JetStream does not answer.</p>`}
<h2>Jobs</h2>
<p class="quiet">${jobs.length > 0 ? "A bar shows a job's ranges in the colour of their worker: solid when committed, pale while running." : 'There is no job.'}</p>
${jobs.map((job) => jobArticle(job, colourOf))}`;
  const page = html`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>sweepjoin</title>
<link rel="icon" href="data:,"><style>${new Html(STYLE)}</style>
<h1>sweepjoin <span class="quiet">${RELEASE}</span></h1>
<p id="stale" hidden>The coordinator does not answer, so this may be out of date.</p>
<main>${content}</main><script>${new Html(SCRIPT)}</script></html>`;
  return { body: page.markup, headers: HEADERS };
}

type ColourOf = (worker: string | undefined) => string;

function workerTable(workers: WorkerLink[], colourOf: ColourOf): Html {
  const rowOf = ({ id, address, threads, memory, usedMemory }: WorkerLink): Html =>
    html`<tr><td><svg class="key" aria-hidden="true"><rect width="100%" height="100%" fill="${colourOf(id)}"/></svg>${id}<td>${address}<td>${threads}<td>${useOf(usedMemory, memory)}`;
  return html`<table><tr><th>Worker<th>Address<th>Threads<th>Memory${workers.map(rowOf)}</table>`;
}

function storeLine({ results, uploads, records }: StoreUse, maxBytes: number | undefined): Html {
  const part = (name: string, use: Html): Html => html`<span><span class="quiet">${name}</span>${use}</span>`;
  return html`<p class="store">${part('Results', useOf(results, maxBytes))}${part('Uploads', useOf(uploads, maxBytes))}${part('Records', useOf(records))}</p>`;
}

/** Some bytes, with a bar if they have a limit. */
function useOf(used: number, limit?: number): Html {
  if (!limit) return html`${formatSize(used)}`;
  const share = Math.min(100, (100 * used) / limit).toFixed(1);
  return html`<svg class="use" aria-hidden="true"><rect width="${share}%" height="100%"/></svg>${formatSize(used)} of ${formatSize(limit)}`;
}

function jobArticle(job: StoredJob, colourOf: ColourOf): Html {
  const { id, state, left, right, createdAt, progress, stats, failure, warnings } = job.view;
  const facts = [id, `${createdAt.slice(0, 19).replace('T', ' ')} UTC`];
  const results = (stats ?? progress)?.pairs;
  if (results !== undefined) facts.push(formatCount(results, 'result'));
  if (stats) facts.push(`${stats.seconds.total.toFixed(1)} s`);
  if (stats?.retries) facts.push(`${stats.retries} tried again`);
  const doing = progress
    ? html`${progress.phase} ${Math.floor(100 * progress.fraction)}%<progress value="${progress.fraction.toFixed(3)}"></progress>`
    : state;
  return html`<article id="${id}">
<p class="head"><span><bdi>${left}</bdi> × <bdi>${right ?? 'itself'}</bdi></span><span class="state ${state}">${doing}</span></p>
<p class="quiet">${facts.join(' · ')}</p>
${state === 'failed' && failure ? html`<p class="problem">${describeFailure(failure)}</p>` : ''}${warnings.map((warning) => html`<p class="quiet">${warning}</p>`)}
${rangeBar(job, colourOf)}</article>`;
}

/** Each range is as wide as its share of the estimated work. */
function rangeBar({ record, tried }: StoredJob, colourOf: ColourOf): Html | undefined {
  const shares = record.plan?.shares ?? [];
  const total = shares.reduce((sum, share) => sum + share, 0);
  let x = 0;
  const bars = shares.map((share, range) => {
    const commit = record.commits.find((own) => own.range === range);
    const worker = commit?.worker ?? (record.state === 'running' ? tried.get(range) : undefined);
    const doing = commit ? 'committed' : worker ? 'running' : 'open';
    const width = total > 0 ? (100 * share) / total : 100 / shares.length;
    x += width;
    return html`<rect class="${doing}" x="${(x - width).toFixed(2)}%" width="${width.toFixed(2)}%" height="100%" fill="${colourOf(worker)}" opacity="${doing === 'running' ? 0.45 : 1}"><title>Range ${range}: ${doing}${worker ? ` on ${worker}` : ''}</title></rect>`;
  });
  return bars.length > 0 ? html`<svg class="ranges" role="img" aria-label="The job's ranges">${bars}</svg>` : undefined;
}

/** Two steps that pay on some kinds of data and cost on others. Neither changes the result. */
export interface Tactics {
  /** Drop the entries that lie where the other side has none. It pays on layers that seldom meet. */
  filter: boolean;
  /** Fetch every entry's box before the sweep. It pays where ties are the rule, as on layers that share vertices. */
  fetchAll: boolean;
}

const PROBE_EVERY = 16;
const WORTH_FILTERING = 0.5;
const WORTH_FETCHING = 0.25;

/** Every so often a stripe is a probe, which measures what the tactics would gain on its neighbours. */
export class Tactician {
  private stripes = 0;
  private entries = 0;
  private kept = 0;
  private ties = 0;

  next(): Tactics {
    if (this.stripes++ % PROBE_EVERY === 0) return { filter: true, fetchAll: false };
    return {
      filter: this.entries - this.kept >= WORTH_FILTERING * this.entries,
      fetchAll: this.ties > WORTH_FETCHING * this.kept,
    };
  }

  /** Tells what the filter kept of the last stripe, and how many ties its sweep met. */
  learn(entries: number, kept: number, ties: number): void {
    if (this.stripes % PROBE_EVERY !== 1) return;
    this.entries = this.entries / 2 + entries;
    this.kept = this.kept / 2 + kept;
    this.ties = this.ties / 2 + ties;
  }
}

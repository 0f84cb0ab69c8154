import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';

const SECONDS = [0.1, 1, 10, 60, 600, 3600];

/** A server's Prometheus metrics, beside those of its process. Their names start with `sweepjoin_`. */
export class Metrics {
  readonly registry = new Registry();

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }

  gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({ ...this.named(name, help), collect: () => gauge.set(read()) });
  }

  /** A gauge for each key that `read` gives, with the key as the label's value. */
  gauges(name: string, help: string, label: string, read: () => Promise<Record<string, number>>): void {
    const collect = async (): Promise<void> => {
      const values = await read();
      gauge.reset();
      for (const [key, value] of Object.entries(values)) gauge.set({ [label]: key }, value);
    };
    const gauge: Gauge = new Gauge({ ...this.named(name, help), labelNames: [label], collect });
  }

  counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ ...this.named(name, help), labelNames });
  }

  seconds(name: string, help: string): Histogram {
    return new Histogram({ ...this.named(name, help), buckets: SECONDS });
  }

  private named(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: `sweepjoin_${name}`, help, registers: [this.registry] };
  }
}

import { type ArrowOptions, type Input, OPTION_NAMES, refuseUnknown, toJobSpec } from '../options.js';
import type { Delivery, Session } from '../session.js';
import { forOutput } from './output-format.js';
import { bytesOfResults, tellListeners, type Written } from './write-results.js';

/** The pieces of one Arrow IPC stream. Each is whole messages, and belongs to the caller. */
export async function* arrowStream(
  session: Session,
  left: Input,
  right: Input | undefined,
  options: ArrowOptions,
): AsyncGenerator<Uint8Array> {
  refuseUnknown(options, [...OPTION_NAMES, 'pairs']);
  const { pairs, ...ofJoin } = options;
  const settings = { ...options, outputFormat: 'arrows' };
  const spec = forOutput(toJobSpec(left, right, pairs ? 'pairs' : 'rows', ofJoin), settings);
  const results = (delivery: Delivery) => session.results(spec, delivery);
  const onEnd = (written: Written): void => tellListeners(options, written);
  for await (const bytes of bytesOfResults(spec.output, results, settings, onEnd)) if (bytes.length > 0) yield bytes;
}

import { expect, test } from 'vitest';
import { toJobSpec } from '../../dist/client/options.js';
import { digestOf } from '../../dist/coordinator/server/job-record.js';
import { fromSubmitMessage, toSubmitMessage } from '../../dist/shared/grpc/messages.js';
import { PROTO, serviceOf } from '../../dist/shared/grpc/proto.js';
import { INPUT_OPTIONS, nameForSide, REQUEST_OPTIONS } from '../../dist/shared/job/options.js';

const { requestSerialize, requestDeserialize } = serviceOf('JoinService').SubmitJoin;
const received = (request) => fromSubmitMessage(requestDeserialize(requestSerialize(request)));
const fieldsOf = (message) => PROTO[`sweepjoin.v1.${message}`].type.field.map(({ name }) => name);
const specOf = (options) => toJobSpec('cluster://a', 'cluster://b', 'rows', options);

/** Every word of an option that has a list of them is tried. Any other option needs a line here. */
const SAMPLES = {
  distance: [0, 0.1, '2.5mi'],
  nearest: [3],
  distanceColumn: ['apart'],
  distanceFrom: ['reach', 'reach:km'],
  exclusive: [true],
  largestOverlap: [true],
  readAll: [true],
  add: ['overlap,iou'],
  on: ['state, a < b'],
  leftWhere: ["name = 'é'"],
  rightWhere: ['size > 1'],
  groupBy: ['a,b'],
  agg: [['sum:a', 'max:b,c']],
  select: [['a', ' b']],
  partitions: [7],
  outputFolder: ['/data/out/', 's3://bucket/a b/', 'cluster://out/'],
  outputFormat: ['csv'],
  unordered: [true],
  keepsFormulas: [true],
  partSize: [2 ** 32],
  withGeometry: [true],
  withGroupShapes: [true],
  defersGeometryTypes: [true],
  geometry: ['e,n'],
  crs: ['EPSG:27700'],
  layer: ['roads'],
  format: ['tsv'],
  encoding: ['windows-1251'],
};
const NEEDS = {
  ties: { nearest: 1 },
  exclusive: { nearest: 1 },
  distanceColumn: { nearest: 1 },
  agg: { groupBy: 'a' },
};

test.each(Object.entries(REQUEST_OPTIONS))('%s has a field in the .proto, and survives the trip', (name, { type }) => {
  expect(fieldsOf('SubmitJoinRequest')).toContain(name);
  for (const given of type.words ?? SAMPLES[name]) {
    // Those with no help are not the user's, so the library refuses them.
    const spec = REQUEST_OPTIONS[name].help
      ? specOf({ ...NEEDS[name], [name]: given })
      : { ...specOf({}), [name]: given };
    expect(spec[name]).toBeDefined();
    expect(received(toSubmitMessage(spec, ''))).toEqual(spec);
  }
});

test.each(Object.entries(INPUT_OPTIONS))("an input's %s has a field, and survives the trip", (name, { type }) => {
  expect(fieldsOf('Input')).toContain(name);
  for (const side of ['left', 'right']) {
    for (const given of type.words ?? SAMPLES[name]) {
      const spec = specOf({ [nameForSide(side, name)]: given });
      expect(spec[side][name]).toBeDefined();
      expect(received(toSubmitMessage(spec, ''))).toEqual(spec);
    }
  }
});

test('every field of a request is read', () => {
  const others = fieldsOf('SubmitJoinRequest').filter((name) => !(name in REQUEST_OPTIONS));
  expect(others).toEqual(['requestId', 'left', 'right', 'output']);
});

test.each([{ partition: 'y' }, { partitions: 4 }, { sweep: 'x' }, { duplicates: 'mini-joins' }])(
  '%j implies ranges, and clashes with the stream plan',
  (choice) => {
    expect(specOf(choice).plan).toBe('ranges');
    expect(() => specOf({ ...choice, plan: 'stream' })).toThrow(
      `--plan stream and --${Object.keys(choice)} do not go together`,
    );
  },
);

test('an automatic sweep leaves the plan open', () => {
  expect(specOf({ sweep: 'auto' }).plan).toBeUndefined();
  expect(specOf({ sweep: 'auto', plan: 'stream' }).plan).toBe('stream');
});

test('a request has the digest that the first release gave it, so it can be repeated across an upgrade', () => {
  const spec = received({
    left: { clusterPath: 'a.csv', geometry: ['e', 'n'], crs: 'EPSG:4326', decimal: 'comma' },
    output: 'OUTPUT_ROWS',
    select: ['z'],
    withGeometry: true,
    partition: 'PARTITION_X',
    partitions: 3,
    distance: '2km',
    how: 'HOW_LEFT',
    groupBy: ['z'],
    agg: ['sum:v'],
  });
  expect(digestOf(spec)).toBe('683215f6c8a8ffc709af88e4bcd55d7d963d43a515b70af8264dc894dab6fc7b');
});

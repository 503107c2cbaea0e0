import fc from 'fast-check';

/** Seeded, and quick unless FUZZ_SCALE asks for more. `npm run fuzz` does, with a new seed. */
export const runs = (count) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: count * Number(process.env.FUZZ_SCALE ?? 1),
});

/** Inputs from `valid`, with a few octets changed, dropped, repeated, or replaced by one of `splices`. */
export function damaged(valid, splices) {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(3),
    fc.oneof(fc.constantFrom('', ...splices), fc.uint8Array({ minLength: 1, maxLength: 2 }), fc.nat(30)),
  );
  return fc.tuple(valid, fc.array(edit, { minLength: 1, maxLength: 3 })).map(([input, edits]) =>
    edits.reduce((bytes, [position, dropped, put]) => {
      const at = position % (bytes.length + 1);
      const inserted = typeof put === 'number' ? bytes.subarray(at, at + put) : Buffer.from(put);
      return Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + dropped)]);
    }, Buffer.from(input)),
  );
}

export const XML_SPLICES = [
  ...'<>&"\'/:= \t\r\n.-A',
  '&amp;',
  '&#x41;',
  '&x;',
  '<!--x-->',
  '<?p?>',
  '<![CDATA[]]>',
  ']]>',
  '<a/>',
  ' a="b"',
  ' xmlns=""',
  ' xmlns:a="urn:a"',
  'ü',
  '\0',
];

/** The octets of `inputs`, in pieces as a network might deliver them. */
export function cutUp(inputs) {
  return fc.tuple(inputs, fc.array(fc.nat(), { maxLength: 6 })).map(([bytes, cuts]) => {
    const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
    return ends.map((end, n) => bytes.subarray(ends[n - 1] ?? 0, end)).filter(({ length }) => length > 0);
  });
}

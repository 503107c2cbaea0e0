import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRequest } from '../../../src/protocol/iris/request-cache.js';
import { readRequest } from '../../../src/protocol/iris/request.js';
import { parseXml } from '../../../src/protocol/xml/parse.js';
import { damaged, runs, XML_SPLICES } from '../../support/fuzz.js';
import { lookup, request } from '../../support/lwz.js';

function attempt(read) {
  try {
    return read();
  } catch (error) {
    return error.code;
  }
}

test('a request reads the same through the cache as through the parser alone', () => {
  const set = fc.tuple(
    fc.stringMatching(/^[a#@. -]{0,4}$/),
    fc.constantFrom('', '<bag><a/></bag>', '<!-- entityName="x" -->'),
  );
  const valid = fc
    .array(set, { minLength: 1, maxLength: 2 })
    .map((sets) => request(...sets.map(([name, before]) => before + lookup(name, 'idn', 'DREG1'))));
  const property = fc.property(
    fc.oneof(valid, damaged(valid, [...XML_SPLICES, ' entityName="b"'])),
    (input) => {
      const bytes = Buffer.from(input);
      expect(attempt(() => parseRequest(bytes))).toEqual(attempt(() => readRequest(parseXml(bytes))));
    },
  );
  fc.assert(property, runs(4000));
});

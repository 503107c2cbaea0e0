import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ProtocolError } from '../../../src/core/errors.js';
import { LIMITS } from '../../../src/core/limits.js';
import { cannotTell } from '../../../src/core/verdict.js';
import { parseCommand } from '../../../src/protocol/epp/commands.js';
import { readFrames } from '../../../src/protocol/epp/frames.js';
import { readCommand } from '../../../src/protocol/epp/plain-check.js';
import { resultOfCheck, writeResponse } from '../../../src/protocol/epp/responses.js';
import { parseXml } from '../../../src/protocol/xml/parse.js';
import { cutUp, damaged, runs, XML_SPLICES } from '../../support/fuzz.js';
import { check, frame, HELLO, login } from '../../support/storefront.js';

const messages = fc.constantFrom(HELLO, login(), check(['a.test', 'bücher.example']), check(['<&>.test']));

/** RFC 5734 4, read in one piece. */
function expectedIn(bytes) {
  if (bytes.length < 4) return [];
  const length = bytes.readUint32BE();
  if (length < 5 || length > LIMITS.eppFrameOctets) return ['refused'];
  return length > bytes.length
    ? []
    : [bytes.toString('hex', 4, length), ...expectedIn(bytes.subarray(length))];
}

test('however a stream is cut or damaged, its frames are those that its lengths say', async () => {
  const streams = fc.array(messages, { maxLength: 4 }).map((list) => Buffer.concat(list.map(frame)));
  const inputs = fc.oneof(streams, damaged(streams, ['\0\0\0\0', '\0\0\0\x04', '\0\0\0\x05']));
  const property = fc.asyncProperty(cutUp(inputs), async (chunks) => {
    const found = [];
    try {
      for await (const payload of readFrames(Readable.from(chunks))) found.push(payload.toString('hex'));
    } catch (error) {
      found.push(error instanceof ProtocolError ? 'refused' : error);
    }
    expect(found).toEqual(expectedIn(Buffer.concat(chunks)));
  });
  await fc.assert(property, runs(2000));
});

test('a damaged command is read or refused, and what is echoed of it stays text', () => {
  const kinds = new Set();
  const property = fc.property(damaged(messages, XML_SPLICES), (bytes) => {
    const { kind, names, result = { code: 1000 }, transaction } = readCommand(bytes);
    kinds.add(kind);
    const outcome = names
      ? resultOfCheck(
          names,
          names.map(() => cannotTell('not-served')),
        )
      : result;
    const { children } = parseXml(Buffer.from(writeResponse(outcome, transaction, 'id-1'))).children[0];
    expect(children.at(-1).children.map(({ text }) => text)).toEqual([transaction, 'id-1'].filter(Boolean));
    if (names) expect(children[1].children[0].children.map((item) => item.children[0].text)).toEqual(names);
  });
  fc.assert(property, runs(2000));
  expect([...kinds].sort()).toEqual(['check', 'hello', 'login', 'refused']);
});

test('the short way through plain names reads what the parser does', () => {
  const plain = check(['a.test', 'xn--bcher-kva.example', 'C.test']);
  const checks = fc.constantFrom(
    plain,
    plain.replaceAll('<d:name>', '\r\n  $&'),
    plain.replace(/<d:name>.*<\/d:name>/, '<d:name>b.test</d:name><!--$&-->'),
    plain.replace(/<d:name>.*<\/d:name>/, '<d:name><![CDATA[$&]]></d:name>'),
    check(['a.test', 'b.test', 'ü.test']),
  );
  const inputs = fc.oneof(
    checks.map(Buffer.from),
    damaged(checks, [...XML_SPLICES, '#', '&#35;', '<!--', '-->']),
  );
  fc.assert(
    fc.property(inputs, (bytes) => void expect(readCommand(bytes)).toEqual(parseCommand(bytes))),
    runs(2000),
  );
});

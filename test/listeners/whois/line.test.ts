import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LIMITS } from '../../../src/core/limits.js';
import { cannotTell } from '../../../src/core/verdict.js';
import { readLine } from '../../../src/listeners/whois/line.js';
import { readQuery, writeRecord } from '../../../src/protocol/whois/record.js';
import { cutUp, damaged, runs } from '../../support/fuzz.js';

const queries = damaged(
  fc.constantFrom('tea.test\r\n', 'get 1.0 bücher\r\n', '=a.b.test.\n', `${'a'.repeat(1020)}\r\n`),
  ['\r', '\n', ' ', '\0', '=', '。', '\u2028', 'Status: AVAILABLE', 'not found', 'get 2.0 '],
);

test('however the octets arrive, the line is what comes before the first line feed', async () => {
  const property = fc.asyncProperty(cutUp(queries), async (chunks) => {
    const socket = new PassThrough();
    const line = readLine(socket, 60_000);
    for (const chunk of chunks) socket.write(chunk);
    socket.end();
    const first = Buffer.from(Buffer.concat(chunks).toString('latin1').split('\n')[0], 'latin1');
    expect(await line).toEqual(
      first.length > LIMITS.whoisLineOctets ? { code: 'too-long' } : first.toString(),
    );
  });
  await fc.assert(property, runs(2000));
});

test('no query puts more than a name into its record', () => {
  const property = fc.property(queries, (bytes) => {
    const query = readQuery(bytes.toString(), () => ['test']);
    expect(writeRecord(query, cannotTell('stale'))).toMatch(
      /^Domain: [a-z\d_.-]+\r\nStatus: UNKNOWN\r\nReason: stale\r\n$/,
    );
  });
  fc.assert(property, runs(5000));
});

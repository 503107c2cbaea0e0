import { expect, test } from 'vitest';
import { parseConfig } from '../../../src/server/config/schema.js';
import { parseAddress } from '../../../src/core/net/address.js';
import { createCounters } from '../../../src/core/counters.js';
import { Admission } from '../../../src/listeners/admission/admission.js';
import { createLimiterImage, Limiter } from '../../../src/listeners/admission/limiter.js';
import { ratePolicyOf } from '../../../src/server/settings.js';

function limiter(rateLimit = {}, image = createLimiterImage()) {
  const made = new Limiter(
    ratePolicyOf(parseConfig({ files: ['x'], rateLimit: { namesPerSecond: 10, ...rateLimit } })),
    image,
  );
  const admission = new Admission(made, createCounters());
  /** How many of 100 requests are admitted at this moment. */
  const burst = (ip, now = 0, [names, bytes] = [1, 0]) =>
    Array.from({ length: 100 }).filter(() => {
      const account = admission.enter(parseAddress(ip), now);
      if (account >= 0) made.charge(account, names, bytes);
      return account >= 0;
    }).length;
  return { burst, image, made, admission };
}

test('a source gets a second of its quota at once, and then the rate', () => {
  const { burst } = limiter();
  expect([0, 0, 500, 60_000].map((now) => burst('192.0.2.1', now))).toEqual([10, 0, 5, 10]);
});

test('the clock may wrap', () => {
  const { burst } = limiter();
  expect([2 ** 31 - 100, -(2 ** 31) + 100].map((now) => burst('192.0.2.1', now))).toEqual([10, 2]);
});

test('names and octets both count, and a debt has to be paid off', () => {
  const { burst, made } = limiter({ bytesPerSecond: 1000 });
  expect([
    burst('192.0.2.1', 0, [50, 0]),
    made.secondsToWait(made.accountOf(parseAddress('192.0.2.1'), 0)),
    burst('192.0.2.1', 3999),
    burst('192.0.2.1', 4100),
  ]).toEqual([1, 4, 0, 1]);
  expect(burst('198.51.100.1', 0, [1, 400])).toBe(3);
});

test('a /24 or a /56 shares an account', () => {
  const { burst } = limiter();
  const sources = [
    '192.0.2.1',
    '::ffff:192.0.2.200',
    '192.0.3.1',
    '2001:db8:0:100::1',
    '2001:db8:0:1ff::2',
    '2001:db8:0:200::1',
  ];
  expect(sources.map((ip) => burst(ip))).toEqual([10, 0, 10, 10, 0, 10]);
});

test('threads share the accounts', () => {
  const first = limiter();
  expect([first.burst('192.0.2.1'), limiter({}, first.image).burst('192.0.2.1')]).toEqual([10, 0]);
});

test('the narrowest network decides between classes, exemption, allow and deny', () => {
  const { burst } = limiter({
    classes: { registrar: { networks: ['192.0.2.0/25', '2001:db8::/32'], namesPerSecond: 40 } },
    deny: ['192.0.2.66', '127.0.0.2'],
    allow: ['192.0.0.0/16'],
  });
  const sources = [
    '192.0.2.1',
    '2001:db8:5::1',
    '192.0.2.200',
    '192.0.2.66',
    '203.0.113.1',
    '127.0.0.1',
    '::1',
    '127.0.0.2',
  ];
  expect(sources.map((ip) => burst(ip))).toEqual([40, 0, 10, 0, 0, 100, 100, 0]);
});

test('a million other sources neither clear a debt nor inherit one', () => {
  const { burst, made, admission } = limiter();
  const address = parseAddress('2001:db8::');
  let refused = 0;
  burst('192.0.2.1');
  for (let source = 0; source < 1e6; source++) {
    address[1] = source << 8;
    const account = admission.enter(address, 0);
    if (account < 0) refused++;
    else made.charge(account, 1, 100);
  }
  expect([burst('192.0.2.1'), refused > 1]).toEqual([0, false]);
});

test('a ticket bills its own source, whoever was admitted since', () => {
  const { admission } = limiter({ deny: ['203.0.113.0/24'] });
  const [first, second] = ['192.0.2.1', '198.51.100.1'].map((ip) => parseAddress(ip));
  const ticket = admission.admit(first);
  admission.admit(second);
  ticket.charge(1000, 0);
  const refusals = [first, second, parseAddress('203.0.113.1')].map(
    (address) => admission.admit(address).refusal,
  );
  expect(refusals).toEqual(['rate-limit', undefined, 'denied']);
});

import { hash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../src/server/config/schema.js';
import { file } from '../support/files.js';
import { ask, askHttp, delegating } from '../support/registries.js';
import { serveBriefly, spawnServer } from '../support/server.js';

describe('an IRIS upstream over LWZ', () => {
  const startRegistry = () =>
    serveBriefly({
      files: [file('test.zone', delegating('test', 'sold'))],
      premium: [file('premium.csv', 'gold,USD 250\n')],
      definitive: true,
    });

  test('confirms the zones that it lists, with its prices, until it stops', async () => {
    const registry = await startRegistry();
    const server = await serveBriefly({ upstreams: [{ iris: `iris.lwz:dchk1//${registry.lwz}` }] });
    expect(await ask(server, 'sold.test', 'free.test', 'free.other')).toEqual([
      'registered',
      'available',
      'unknown not-served',
    ]);
    expect(await askHttp(server, ['gold.test'])).toMatchObject([{ premium: { price: '250' } }]);
    await registry.server.close();
    expect(await ask(server, 'next.test')).toEqual(['unknown upstream-failed']);
    await expect.poll(() => server.server.upstreams.isUp('test')).toBe(false);
  });

  test('as the sibling, gets the names under no served zone, and no dreg1', async () => {
    const server = await serveBriefly({ upstream: `iris.lwz:dchk1//${(await startRegistry()).lwz}` });
    expect(await server.check('sold.test', 'free.test')).toEqual(['registered', 'available']);
    await expect(server.client.lookup('domain-name', 'sold.test')).rejects.toThrow(/dreg1|registry type/);
  });

  test('is down, and says why, if its list of zones does not fit a datagram', async () => {
    const zones = Array.from({ length: 200 }, (_, number) => `z${hash('sha1', `${number}`)}`);
    const names = zones.map((zone) => `a.${zone}\n`).join('');
    const registry = await serveBriefly({ files: [file('names.txt', names)], zones });
    const { log } = await spawnServer(['--upstream', `iris.lwz:dchk1//${registry.lwz}`]);
    await expect.poll(() => JSON.stringify(log)).toContain('too large for UDP: use iris.beep');
  });

  test('has no TLS', () => {
    const upstreams = [{ iris: 'iris.lwz:dchk1//127.0.0.1:7150', tls: true }];
    expect(() => parseConfig({ upstreams })).toThrow('LWZ has no TLS');
  });
});

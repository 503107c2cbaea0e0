import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../src/server/config/schema.js';
import { file } from '../support/files.js';
import { ask, askHttp, delegating } from '../support/registries.js';
import { serveBriefly } from '../support/server.js';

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

  test('has no TLS', () => {
    const upstreams = [{ iris: 'iris.lwz:dchk1//127.0.0.1:7150', tls: true }];
    expect(() => parseConfig({ upstreams })).toThrow('LWZ has no TLS');
  });
});

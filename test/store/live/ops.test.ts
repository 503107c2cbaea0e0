import { describe, expect, test } from 'vitest';
import { Store } from '../../../src/store/store.js';
import { documentOf, registries, remove, reserve, set, unreserve } from '../../support/changes.js';
import { serve } from '../../support/server.js';

const { kinds } = await registries();

describe.each(kinds)('on %s', async (_, registry) => {
  const db = await registry();
  const { server, check, statuses } = await serve({ db });
  const apply = (...changes) => server.apply(changes);
  const isLive = (id) =>
    Store.use(db, 'read', async ({ database }) => {
      return (await database.all('SELECT 1 FROM touched WHERE id = ? AND live = 1', [id])).length > 0;
    });

  test('set changes only what it speaks of', async () => {
    await apply(set('TAKEN.test.', { statuses: ['client hold'], created: '2020-01-02T03:04:05.6+02:00' }));
    await apply(set('taken.test', { expires: '2030-01-31' }));
    expect(await statuses('taken.test')).toEqual(['inactive']);
    await apply(set('taken.test', { statuses: [] }));
    expect(await statuses('taken.test')).toEqual(['active']);
    expect(await documentOf(db, 'd:taken.test')).toMatchObject({
      servers: ['ns.hoster.example'],
      dchk: { createdDateTime: '2020-01-02T01:04:05Z' },
      dreg: { expirationDateTime: { value: '2030-01-31T00:00:00Z' } },
    });
  });

  test('a new domain is active, and its name may be in Unicode', async () => {
    expect(await apply(set('Bücher.test'))).toEqual([{ name: 'xn--bcher-kva.test', changed: true }]);
    expect(await statuses('bücher.test')).toEqual(['active']);
  });

  test('changes to one name are made in order', async () => {
    const hold = { statuses: ['serverHold'] };
    await apply(set('a.test', hold), remove('a.test'), set('a.test'), set('b.test'), remove('b.test'));
    expect(await check('a.test', 'b.test')).toEqual(['registered', 'available']);
    expect(await statuses('a.test')).toEqual(['active']);
  });

  test('a repeated change changes nothing', async () => {
    const dates = { created: '2020-01-01', expires: '2030-01-01' };
    for (const change of [
      set('again.test', dates),
      set('again.test', { statuses: ['clientHold', 'pendingDelete'], ...dates }),
      set('again.test', { statuses: [], ...dates }),
      remove('again.test'),
      reserve('again.test'),
      unreserve('again.test'),
    ]) {
      const results = [...(await apply(change, change)), ...(await apply(change))];
      expect(results.map(({ changed }) => changed)).toEqual([true, false, false]);
    }
  });

  test('remove lifts no reservation', async () => {
    await apply(set('held.test', { statuses: ['reserved'] }), set('listed.test'));
    const names = ['held.test', 'listed.test', 'nic.test', 'www.test', 'absent.test'];
    const results = await apply(...[...names, ...names].map((name) => remove(name)));
    expect(results.slice(5).map(({ reservedBy }) => reservedBy)).toEqual([
      ['status'],
      ['name'],
      ['label'],
      ['zone-file'],
      undefined,
    ]);
    expect(await check(...names)).toEqual([...Array(4).fill('reserved'), 'available']);
    expect(await isLive('d:absent.test')).toBe(true);
  });

  test('a bare label is reserved in every zone', async () => {
    await apply(reserve('Whois'));
    expect(await apply(unreserve('whois.test'))).toEqual([
      { name: 'whois.test', changed: false, reservedBy: ['label'] },
    ]);
    expect(await check('whois.test', 'whois.example')).toEqual(['reserved', 'reserved']);
    await apply(unreserve('whois'));
    expect(await check('whois.test', 'whois.example')).toEqual(['available', 'available']);
  });

  test('unreserve lifts what a list reserved, and leaves what the zone file uses', async () => {
    await apply(reserve('www.test'));
    expect(await documentOf(db, 'x:www.test')).toEqual({ inUse: true, live: true });
    expect(await apply(unreserve('www.test'), unreserve('listed.test'))).toEqual([
      { name: 'www.test', changed: true, reservedBy: ['zone-file'] },
      { name: 'listed.test', changed: true },
    ]);
    expect(await documentOf(db, 'x:www.test')).toEqual({ inUse: true });
    expect(await check('www.test', 'listed.test')).toEqual(['reserved', 'available']);
  });

  test('unreserve removes a record that is only a reservation, and never a registration', async () => {
    const reserved = { statuses: ['reserved'] };
    await apply(
      set('only.test', reserved),
      set('dated.test', { ...reserved, expires: '2030-01-01' }),
      set('sold.test', reserved),
      set('sold.test'),
    );
    const names = ['only.test', 'dated.test', 'sold.test', 'unsold.test'];
    await apply(...names.map((name) => unreserve(name)));
    expect(await check(...names)).toEqual(['available', 'reserved', 'registered', 'available']);
    expect(await isLive('d:unsold.test')).toBe(false);
  });
});

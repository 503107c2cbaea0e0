import { describe, expect, test } from 'vitest';
import { EVERYTHING } from '../../support/everything.js';
import { file, numbered, SAMPLE } from '../../support/files.js';
import { connectUdp, draft, lookup, request, rfc, search, verdicts, wrap } from '../../support/lwz.js';
import { sharedPostgres } from '../../support/postgres.js';
import { serve } from '../../support/server.js';
import { validatedAfterEach } from '../../support/tools.js';

const postgres = await sharedPostgres();
const databases = [
  ['SQLite', file('registry.db')],
  ...(postgres ? [['PostgreSQL', await postgres.createDatabase()]] : []),
];
const files = [
  ...SAMPLE.files,
  file('all.xml', EVERYTHING),
  file('bulk.txt', numbered(12, 'test', 'bulk').join('\n')),
];
const dreg = (entityClass, name) => lookup(name, entityClass, 'dreg1');
const part = (name, way, text) => `<${name}><${way}>${text}</${way}></${name}>`;
const IDN = 'xn--mller-kva.test';

describe.each(databases)('dreg1 over UDP, on %s', async (_, db) => {
  const closed = await serve({
    ...SAMPLE,
    files,
    db,
    details: true,
    aliases: ['old.example'],
    operator: { phone: '+1.2025550199' },
  });
  const open = await serve({
    db,
    access: { anonymous: 'all' },
    search: { maxResults: 10, languages: ['en', 'de'] },
  });
  const [toClosed, toOpen] = [await connectUdp(closed.lwz), await connectUdp(open.lwz)];
  const replies = validatedAfterEach();

  async function ask(udp, xml, authority = '') {
    const reply = await udp.ask(
      rfc(xml.startsWith('<request') ? xml : request(xml), { header: 8, authority }),
    );
    replies.push(reply.xml);
    return reply.xml;
  }
  /** The names of the results, or else the error. */
  async function found(content, udp = toOpen) {
    const xml = await ask(udp, content);
    const answer = /<answer>(.*)<\/answer>/s.exec(xml)?.[1] ?? '';
    const results = [
      ...answer.matchAll(
        /<(?:domain|host|contact|registrationAuthority|simpleEntity|entity) xmlns=[^>]*entityName="(.*?)"/g,
      ),
    ];
    return answer ? results.map(([, name]) => name) : (verdicts(xml)[0] ?? []);
  }

  test.each([
    ['domain-name', 'TEA.Example.', ['tea.example']],
    ['idn', 'MÜLLER.test', ['D-ALL']],
    ['Domain-Handle', 'd1-sample', ['tea.example']],
    ['host-name', 'NS1.NIC.example', ['ns1.nic.example']],
    ['host-name', 'ns1.tea.example', ['H1-SAMPLE']],
    ['host-handle', 'h-all', ['H-ALL']],
    ['ipv4-address', '192.0.2.1', ['ns1.nic.example']],
    ['ipv6-address', '2001:0db8:0000:0000:0000:0000:0000:0007', ['H-ALL']],
    ['ipv6-address', '2001:db8::0.0.0.7', ['H-ALL']],
    ['contact-handle', 'full', ['FULL']],
    ['registration-authority', 'ALL', ['all']],
    ['local', 'Notice', ['notice']],
    ['local', 'terms', ['notice']],
    ['domain-name', 'away.test', ['away.test']],
    ['domain-name', 'www.test', ['www.test']],
    ['domain-name', 'free.test', 'nameNotFound'],
    ['domain-name', 'www.tea.test', 'invalidName'],
    ['domain-name', 'a.org', 'queryNotSupported'],
    ['contact-handle', 'T-1', 'nameNotFound'],
    ['contact-handle', 'FUL', 'nameNotFound'],
    ['ipv6-address', '192.0.2.1', 'invalidName'],
    ['local', 'AUP', 'nameNotFound'],
    ['network', 'x', 'queryNotSupported'],
  ])('%s %s', async (entityClass, name, expected) =>
    expect(await found(dreg(entityClass, name))).toEqual(expected),
  );

  test.each([
    ['findRegistrarsByName', '', ['all', 'sample-registrar']],
    ['findRegistrarsByName', '<baseDomain>TEST</baseDomain>', ['all']],
    ['findRegistrarsByName', part('namePart', 'endsWith', 'REGISTRAR'), ['sample-registrar']],
    ['findRegistrarsByName', part('namePart', 'exactMatch', 'All'), []],
    [
      'findDomainsByName',
      part('namePart', 'beginsWith', 'TEA'),
      ['tea.example', 'tea.test', 'teapot.example'],
    ],
    ['findDomainsByName', part('namePart', 'beginsWith', 'tea.test'), ['tea.test']],
    ['findDomainsByName', part('namePart', 'endsWith', 'pot.example'), ['teapot.example']],
    [
      'findDomainsByName',
      '<namePart><beginsWith>tea</beginsWith><endsWith>.test</endsWith></namePart>',
      ['tea.test'],
    ],
    ['findDomainsByName', part('namePart', 'beginsWith', 't_a%'), []],
    ['findDomainsByName', part('namePart', 'beginsWith', 'bulk'), 'searchTooWide'],
    ['findDomainsByName', part('namePart', 'exactMatch', 'tea.test'), 'invalidSearch'],
    ['findDomainsByName', part('namePart', 'beginsWith', ' '), 'invalidSearch'],
    [
      'findDomainsByIDN',
      part('namePart', 'exactMatch', 'Bücher.example'),
      ['buecher.example', 'xn--bcher-kva.example'],
    ],
    ['findDomainsByIDN', part('namePart', 'exactMatch', 'mueller.test'), ['mueller.test', 'D-ALL']],
    ['findDomainsByIDN', `${part('namePart', 'exactMatch', 'ü.test')}<language>de-CH</language>`, []],
    [
      'findDomainsByIDN',
      `${part('namePart', 'exactMatch', 'ü.test')}<language>fr</language>`,
      'languageNotSupported',
    ],
    ['findContacts', part('commonName', 'beginsWith', 'sample'), ['C1-SAMPLE', 'C2-SAMPLE']],
    ['findContacts', part('commonName', 'beginsWith', '100% secret_'), ['FULL']],
    ['findContacts', part('commonName', 'beginsWith', '%'), []],
    ['findContacts', part('organization', 'exactMatch', "secret strasse &lt;&amp;'; --\\"), ['FULL']],
    ['findContacts', part('eMail', 'exactMatch', 'SECRET@xn--mller-kva.test'), ['FULL']],
    ['findContacts', part('eMail', 'exactMatch', 'never@all.test'), []],
    ['findContacts', part('eMail', 'inDomain', 'tea.example'), ['C1-SAMPLE']],
    ['findContacts', part('eMail', 'inDomain', 'example'), []],
    ['findContacts', part('eMail', 'inDomain', '@tea.example'), 'invalidSearch'],
    ['findContacts', part('city', 'exactMatch', 'sampleton'), ['C1-SAMPLE']],
    ['findContacts', part('region', 'exactMatch', 'Secret Region'), ['FULL']],
    ['findContacts', part('postalCode', 'exactMatch', '00001'), ['C1-SAMPLE']],
    ['findContacts', '', 'invalidSearch'],
    [
      'findDomainsByContact',
      part('contactHandle', 'exactMatch', 'c2-sample'),
      ['tea.example', 'xn--bcher-kva.example'],
    ],
    [
      'findDomainsByContact',
      `${part('contactHandle', 'exactMatch', 'c2-sample')}<role>technicalContact</role>`,
      ['tea.example'],
    ],
    [
      'findDomainsByContact',
      `<baseDomain>example</baseDomain>${part('commonName', 'beginsWith', '\n Sample Tea\n ')}<role>registrant</role>`,
      ['tea.example'],
    ],
    [
      'findDomainsByContact',
      `<baseDomain>test</baseDomain>${part('commonName', 'beginsWith', 'Sample')}`,
      [],
    ],
    ['findDomainsByContact', `${part('city', 'exactMatch', 'x')}<role>&lt;b&gt;</role>`, 'invalidSearch'],
    [
      'findDomainsByHost',
      part('hostName', 'exactMatch', 'NS1.tea.example'),
      ['tea.example', 'teapot.example'],
    ],
    ['findDomainsByHost', part('hostHandle', 'exactMatch', 'h1-sample'), ['tea.example', 'teapot.example']],
    ['findDomainsByHost', part('ipV4Address', 'exactMatch', '192.0.2.1'), ['nic.example']],
    ['findDomainsByHost', part('ipV6Address', 'exactMatch', '2001:db8:0::7'), ['D-ALL']],
    [
      'findDomainsByHost',
      `<baseDomain>test</baseDomain>${part('hostName', 'exactMatch', 'ns1.tea.example')}`,
      [],
    ],
    ['findUnicorns', '', 'queryNotSupported'],
  ])('%s %s', async (kind, content, expected) =>
    expect(await found(search(kind, content))).toEqual(expected),
  );

  test('related entities come in additional, a temporary one among them', async () => {
    const [, additional] = (await ask(toOpen, dreg('domain-name', IDN))).split('<additional>');
    const kinds = [
      ...additional.matchAll(/<(\w+) xmlns=[^>]*entityName="([^"]*)"(?![^>]*referentType)/g),
    ].map(([, kind, name]) => `${kind} ${name}`);
    expect(kinds).toEqual([
      'host H-ALL',
      'contact FULL',
      'contact T-1',
      'domain mueller.test',
      'registrationAuthority all',
      'simpleEntity memo',
    ]);
  });

  test('a stored referral is an entity reference or a search continuation', async () => {
    expect(await ask(toOpen, dreg('local', 'teas'))).toMatch(
      /<searchContinuation [^>]*authority="example"><findDomainsByName/,
    );
    expect(await ask(toClosed, dreg('iris', 'id'), 'old.example')).toMatch(
      /<entity [^>]*authority="new.example"/,
    );
    expect(await closed.check('away.test')).toEqual(['registered']);
  });

  test('the service describes itself from the store and the config, in both registry types', async () => {
    expect(await ask(toClosed, dreg('iris', 'id'))).toMatch(
      /Sample Registry.*info@nic.example.*\+1.2025550199.*<seeAlso authority="example"/,
    );
    expect(await ask(toClosed, lookup('notice', 'local'))).toMatch(/<simpleEntity [^>]*registryType="dchk1"/);
    expect((await toClosed.ask(rfc('', { header: 1 }))).xml).toContain('dreg1');
  });

  test('an anonymous caller sees no personal field, anywhere', async () => {
    for (const content of [
      dreg('contact-handle', 'FULL'),
      dreg('domain-name', IDN),
      dreg('host-handle', 'H-ALL'),
      search('findDomainsByContact', part('contactHandle', 'exactMatch', 'FULL')),
    ]) {
      const xml = await ask(toClosed, content);
      expect(xml).toContain('<commonName denied="true" xsi:nil="true"/>');
      expect(xml).not.toMatch(/secret|never@|Shown (FULL|T-1|C1)|2041/i);
    }
    const shown = await ask(toOpen, dreg('contact-handle', 'FULL'));
    expect(shown).toMatch(/<eMail>secret@all.test<\/eMail><eMail private="true" xsi:nil="true"\/>/);
  });

  test.each(['commonName', 'organization', 'eMail', 'city', 'region', 'postalCode'])(
    'nor can one search by %s',
    async (field) => {
      for (const kind of ['findContacts', 'findDomainsByContact']) {
        expect(await found(search(kind, part(field, 'exactMatch', 'x')), toClosed)).toBe('permissionDenied');
      }
    },
  );

  test('onlyCheckPermissions is rejected for all search sets or for none', async () => {
    const sets = request(dreg('local', 'notice'), search('findContacts', part('city', 'exactMatch', 'x')));
    const controlled = sets.replace('<searchSet>', '<control><onlyCheckPermissions/></control><searchSet>');
    expect(await ask(toOpen, controlled)).toMatch(/<controlAccepted\/>.*<simpleEntity/);
    expect(await ask(toClosed, controlled)).toMatch(
      /<controlDenied\/>.*<\/reaction>(<resultSet><answer\/><\/resultSet>){2}<\/response>/,
    );
  });

  test('searches past the 16th of a request are refused', async () => {
    const xml = await ask(
      toOpen,
      request(...Array(17).fill(search('findDomainsByName', part('namePart', 'endsWith', 'q')))),
    );
    expect(verdicts(xml)).toEqual([...Array(16).fill(undefined), 'limitExceeded']);
  });

  test('dchk1 has details when they are turned on, the same from the LRU, and none that is withheld', async () => {
    const first = await ask(toClosed, lookup('detail.test'));
    expect(first).toMatch(
      /<transfer actor="registrationServiceProvider" .*<ticket>T 1<.*läuft.*manual.*<active\/><\/status><registrationReference [^>]*"dreg1".*<createdDateTime>/,
    );
    await ask(toClosed, lookup('detail.test'));
    const parsed = await closed.metric('decoded_total{path="parser"}');
    expect(await ask(toClosed, lookup('detail.test'))).toBe(first);
    expect(await closed.metric('decoded_total{path="parser"}')).toBe(parsed);

    const variant = await ask(toClosed, lookup(IDN));
    expect(variant).toMatch(/<seeAlso [^>]*"mueller.test"/);
    expect(variant).not.toContain('2041');
    expect(
      (await toClosed.ask(draft(wrap(request(lookup(IDN)), 'serverName="" length="4000"')))).xml,
    ).toMatch(/<domainVariant [^>]*"mueller.test"/);
    expect(await ask(toOpen, lookup('detail.test'))).not.toMatch(
      /ticket|registrationReference|createdDateTime/,
    );
  });
});

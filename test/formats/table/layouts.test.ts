import { describe, expect, test } from 'vitest';
import { load, SOA } from '../../support/load.js';

const BOTH = ['mate.test', 'tea.test'];
const PSQL =
  ' id |   name    |    status    \n----+-----------+--------------\n  1 | tea.test  | {ok}\n  2 | mate.test | {clientHold}\n(2 rows)\n\n';
const BORDER = '+-----------+-------+\n';
const MYSQL = `${BORDER}| name      | owner |\n${BORDER}| tea.test  | "T    |\n| mate.test | NULL  |\n${BORDER}2 rows in set (0.00 sec)\n`;

describe('data files', () => {
  test.each([
    ['no header', '1\ttea.test\t2020-01-01\n2\tmate.test\t\\N\n'],
    [
      'a header in another language',
      '"Nom de domaine";"Pays";"Créé le"\ntea.test;FR;28.01.2022\nmate.test;FR;01.02.2022\n',
    ],
    ['a list with such a header', 'Список доменов\n\nДомен\ntea.test\nmate.test\n'],
    [
      '# in a first cell',
      'Registrant,Domain name\n#1 Tea,tea.test\n# a remark\n-- and another\n#2,mate.test\n',
    ],
    ['# in every first cell', '#,Domain\n#1,tea.test\n#2,mate.test\n'],
    ['a comment that names columns', '# status, domain\ntea.test,x\nmate.test,y\n'],
    ['a comment with a quote', '# see,"below\nname,note\ntea.test,x\nmate.test,y\n'],
    ['a -- preamble', '-- Domain names\n-- as of today, 12:00\ntea.test\nmate.test\n'],
    ['people in the column "name"', 'Name,Website\nTea House,tea.test\nMate Bar,mate.test\n'],
    ['the zone in the column "domain"', 'domain,name\nco.uk,tea.test\nco.uk,mate.test\n'],
    ['a title as wide as the header', 'Domains,all\nOwner,Domain\nT,tea.test\nM,mate.test\n'],
    ['one name in two spellings', 'tea.test,TEA.TEST\nmate.test,MATE.TEST\n'],
    ['an empty first column', ';tea.test;x\n;mate.test;y\n'],
    ['psql', PSQL],
    ['psql in French, with one column', '    nom    \n-----------\n tea.test\n mate.test\n(2 lignes)\n'],
    ['psql -t', '  1 | tea.test\n  2 | mate.test\n\n'],
    ['psql -A', 'id|name\n1|tea.test\n2|mate.test\n(2 rows)\n'],
    [
      'pg_dump',
      '--\n-- Data\n--\n\nCOPY public.domain (id, name) FROM stdin;\n1\ttea.test\n2\tmate.test\n\\.\n',
    ],
    ['mysql', `mysql> select name, owner from domain;\n${MYSQL}`],
    [
      'mysql, with one column',
      '+-----------+\n| name      |\n+-----------+\n| tea.test  |\n| mate.test |\n+-----------+\n',
    ],
    ['Markdown', '| Domain | Note |\n| --- | --- |\n| tea.test | x |\n| mate.test | y |\n'],
  ])('%s loads without a word', async (_, content) => {
    const { all, warnings } = await load(content);
    expect([Object.keys(all).sort(), warnings]).toEqual([BOTH, []]);
  });

  test.each([PSQL, '1,tea.test,ok\n2,mate.test,client hold\n'])(
    'statuses are found in %j',
    async (content) => {
      expect((await load(content)).all).toEqual({ 'tea.test': 'active', 'mate.test': 'inactive:registrar' });
    },
  );

  test('--name-column settles what is ambiguous, by heading or by number', async () => {
    const table = 'Serveur;Nom\nns.host.example;tea.test\nns.host.example;mate.test\n';
    await expect(load(table)).rejects.toThrow(/:2: the columns 1 and 2 .*--name-column/);
    for (const nameColumn of ['nom', '2'])
      expect(Object.keys((await load(table, { nameColumn })).all).sort()).toEqual(BOTH);
    expect((await load('name,x\na.test,1\n', { nameColumn: 'nmae' })).warnings).toEqual([
      expect.stringContaining('"nmae"'),
    ]);
  });

  test('a status or a date that cannot be read costs one warning, and no name', async () => {
    const table =
      'name\tstatus\tcrdate\ntea.test\tLapsed clientHold\t2020-01-01 10:00 CET\nmate.test\tNULL\t0000-00-00\n';
    expect(await load(table)).toMatchObject({
      all: { 'tea.test': 'inactive:registrar', 'mate.test': 'active' },
      skipped: 0,
      warnings: [expect.stringMatching(/data:2: "Lapsed" is not a status.* 3 cells/)],
    });
  });

  test.each([
    ['a short last row', 'domain,status,expires\ntea.test,ok,2030-01-01\nmate.test'],
    ['the same with no header', 'tea.test,1\ncola.test,2\nmate.test'],
    ['half a status', 'domain,status\ntea.test,ok\nmate.test,clientHo'],
    ['half a date', 'domain,expires\ntea.test,2030-01-01\nmate.test,2030-0'],
    ['half a name', 'id,domain\n1,tea.test\n2,mate.te'],
    ['no name', 'id,domain\n1,tea.test\n2,'],
    ['half a name in a list', 'tea.test\nmate.te'],
    ['half a label in a list', 'tea.test\nma'],
    ['psql without its count', PSQL.split('(')[0]],
    ['psql with a row too few', PSQL.replace(/.*tea.*\n/, '')],
    ['mysql without its border', MYSQL.slice(0, MYSQL.lastIndexOf(BORDER))],
    ['mysql in mid-row', MYSQL.slice(0, MYSQL.indexOf('NULL'))],
  ])('%s is refused as cut off, even with --skip-invalid', async (_, content) => {
    await expect(load(content, { skipInvalid: true, zones: ['test'] })).rejects.toThrow('cut off');
  });

  test.each([
    'name,note\ntea.test,"open\nmate.test,x"\n',
    'owner,name\n"Tea,tea.test\n"Mate",mate.test\n',
    'name,note\n"tea.test,x\nmate.test",y\ncola.test,z\n',
  ])('a stray quote in %j stops the load', async (content) => {
    await expect(load(content, { skipInvalid: true })).rejects.toThrow(/:2: a quote is not closed/);
  });

  test.each([
    'mate.test (on hold)',
    'www.mate.test',
    '*.mate.test',
    'https://www.mate.test/shop',
    'cola.test, mate.test',
    'mate .test',
    'mate..test',
    'mate.test.bak',
    '“mate.test”!',
    'mate',
  ])('the line %j is reported, and skipping it leaves its name taken', async (line) => {
    for (const content of [
      `tea.test\n${line}\ncoffee.test\n`,
      `id\tname\n1\ttea.test\n2\t${line}\n`.replace('\tmate\n', '\t!\tmate.test\n'),
    ]) {
      await expect(load(content, { zones: ['test'] })).rejects.toThrow(/data:[23]: .*--skip-invalid/);
      const { check, skipped } = await load(content, { zones: ['test'], skipInvalid: true });
      expect([check('mate.test'), check('free.test'), skipped]).toEqual(['registered', 'available', 1]);
    }
  });

  test('a first line that holds a name is no title, and a name in a real title is kept', async () => {
    await expect(load('mate.test (on hold)\ntea.test\n')).rejects.toThrow('data:1:');
    expect((await load('mate.test (on hold)\ntea.test\n', { skipInvalid: true })).check('mate.test')).toBe(
      'registered',
    );
    const titled = await load('Domains of nic.test\nname,note\ntea.test,x\n');
    expect([titled.check('nic.test'), titled.warnings]).toEqual([
      'registered',
      [expect.stringContaining(':1: nic.test stands in a title')],
    ]);
  });

  test("a skipped name stays taken in another file's zone", async () => {
    expect(
      (await load(['a.test\nb.example (sold)\n', 'a.example\n'], { skipInvalid: true })).check('b.example'),
    ).toBe('registered');
  });

  test.each([
    ['my–shop.test', 'my-shop.test', 'the dash "–" (U+2013)'],
    ['my‑shop.test', 'my-shop.test', 'the dash'],
    ['xn–bcher-kva.test', 'bücher.test', 'the dash'],
    ['‘shop.test’', 'shop.test', 'U+2018'],
  ])('%s gets a message, and takes %s off sale', async (written, meant, message) => {
    const { check, warnings } = await load(`tea.test\n${written}\n`);
    expect([check(meant), warnings]).toEqual(['registered', [expect.stringContaining(message)]]);
  });
});

describe('reserved lists', () => {
  const reserve = (content, options?) => load(SOA, { reserved: content, ...options });

  test.each([
    ['# Operations\nwww\n\n# Domain names\nbig.test\n', ['big.test', 'www']],
    ['Name,Reason\nabuse,operations\ndomain,generic word\n', ['abuse', 'domain']],
    [
      'abuse,FULLY_BLOCKED\ndomains,FULLY_BLOCKED\nwww,NAME_COLLISION # web, mail\n',
      ['abuse', 'domains', 'www'],
    ],
    ['name,FULLY_BLOCKED\nwww,FULLY_BLOCKED\n', ['name', 'www']],
    ['domain,generic word\nwww,for the web\n', ['domain', 'www']],
    ['www,name\nabuse,name\nnic,name\n', ['abuse', 'nic', 'www']],
    ['name\ndomain\nname\n', ['domain', 'name']],
    ['Reserved names\nid,label,reason\n1,www,web\n2,name,word\n', ['name', 'www']],
    ['1,www\n2,nic\n3,911\n', ['911', 'nic', 'www']],
    ['Reserved\nType,Label\nBLOCKED,www\nBLOCKED,nic\n', ['nic', 'www']],
    ['www\nlabel,reason\nnic,registry\n', ['nic', 'www']],
    ['Our list\nName;Grund\nwww;Web\n', ['www']],
    ['www;a,b\nnic;c,d\n', ['nic', 'www']],
    ['www\nabuse,FULLY_BLOCKED\nnic\n', ['abuse', 'nic', 'www']],
    ['Nom réservé;Motif\nwww;le web\nnic;le registre\n', ['nic', 'www']],
    [' label \n-------\n www\n name\n(2 rows)\n', ['name', 'www']],
  ])('%j reserves %j', async (content, expected) => {
    expect(await reserve(content)).toMatchObject({ held: expected, warnings: [] });
  });

  test.each([
    ['big.tset\n', [':1: "big.tset" is under tset, which is not a served zone'], ['big.tset']],
    ['nic\nwww.shop.test\n', [':2: "www.shop.test" is too deep'], ['nic', 'shop.test']],
    ['"www\nnic\n', [':1: "\\"www" has a stray quote'], ['nic', 'www']],
    ['# None yet.\n', ['the reserved list is empty'], []],
    ['www,nic\nabuse,whois\n', ['only column 1 is read'], ['abuse', 'www']],
    ['Title\nwww,nic\n', ['only column 1 is read'], ['title', 'www']],
  ])('%j gets a warning', async (content, messages, held) => {
    expect(await reserve(content)).toMatchObject({
      held,
      warnings: messages.map((text) => expect.stringContaining(text)),
    });
  });

  test.each([
    ['', 'the reserved list is empty'],
    ['Name,Reason\n', 'the reserved list is empty'],
    ['label,reason\n,brand\n,web\n', ':1: the column "label" holds no labels'],
    ['Name,Reason\nwww,"web\nnic,registry"\n', ':2: a quote is not closed'],
    ['www,"web\nnic,registry\n', 'a quote is not closed'],
    ['Name,Reason\nwww,web\nni', 'cut off'],
    ['Type,Reason\nBLOCKED,for the web\nRESERVED,a word\n', ':1: no column with names is headed "name"'],
    ['label,reason,Datum\n,brand,heute\n,web,gestern\n', ':1: the column "label" holds no labels'],
    ['1,BLOCKED\n2,BLOCKED\n3,BLOCKED\n', 'the columns 1 and 2 may each hold the labels'],
    ['www (web)\nnic\n', ':1: "www (web)" is not a domain name'],
  ])('%j is refused', (content, message) => expect(reserve(content)).rejects.toThrow(message));

  test.each([
    'BLOCKED,www\nBLOCKED,nic\n',
    '17,www\n42,nic\n',
    'ref;name\n17;name\n30;www\n43;nic\n',
    'grund,label\nweb,www\nregister,nic\n',
  ])('%j may have its labels in either column, and needs --name-column', async (content) => {
    await expect(reserve(content)).rejects.toThrow(
      /:1: the columns 1 and 2 may each hold the labels.*--name-column/,
    );
    expect((await reserve(content, { nameColumn: '2' })).held).toEqual(
      expect.arrayContaining(['nic', 'www']),
    );
  });

  test('--name-column says that a first row which looks like headings is an entry', async () => {
    expect((await reserve('date,reason\nwww,for the web\nnic,for us\n', { nameColumn: '1' })).held).toEqual([
      'date',
      'nic',
      'www',
    ]);
  });

  test('a skipped entry stays reserved', async () => {
    expect((await reserve('nic\nwww (web)\nsee big.test\n', { skipInvalid: true })).held).toEqual(
      expect.arrayContaining(['www', 'big.test']),
    );
  });
});

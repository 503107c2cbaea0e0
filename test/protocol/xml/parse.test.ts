import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { ProtocolError } from '../../../src/core/errors.js';
import { escapeXml, writeElement } from '../../../src/protocol/xml/element.js';
import { parseXml } from '../../../src/protocol/xml/parse.js';
import { damaged, runs, XML_SPLICES } from '../../support/fuzz.js';

test.each([
  '<a/><b/>',
  '<a b="<"/>',
  '<a>&nope;</a>',
  '<a>&am<!---->p;</a>',
  '<a b="&"/>',
  '<p:a/>',
  '<p:a xmlns:p=" "/>',
  '<a p:b="1"/>',
  '<a b="1" b="2"/>',
  '<a xmlns:p="u" xmlns:q="u" p:b="1" q:b="2"/>',
  '<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>',
  '<a>&#0;</a>',
  '<a>&#xD800;</a>',
  '<a>\x01</a>',
  '<a><b></a></b>',
  '<a>',
  '<a xmlns:xml="u"/>',
  '<a xmlns:xmlns="u"/>',
  '<a><b xmlns:p="u"/><p:c/></a>',
  '<constructor:a/>',
  '<a>&constructor;</a>',
  '<a>]]></a>',
  '<?xml version="1.1"?><a>&#1;</a>',
  'text<a/>',
  '<a b=c/>',
  '<?xml version="1.0" encoding="ISO-8859-1"?><a/>',
  ' <?xml version="1.0"?><a/>',
  '',
  `${'<a>'.repeat(33)}${'</a>'.repeat(33)}`,
])('refuses %j', (xml) => expect(() => parseXml(xml)).toThrow(ProtocolError));

test('reads references, CDATA, namespaces, awkward names and the deepest nesting allowed', () => {
  const root = parseXml(
    `<constructor xmlns="u" __proto__='&#x41;&amp;"\n>'>a<!--x--><![CDATA[<&>]]>&#66;<toString xmlns=""/></constructor>`,
  );
  expect(root).toMatchObject({
    ns: 'u',
    name: 'constructor',
    text: 'a<&>B',
    children: [{ ns: '', name: 'toString' }],
  });
  expect([...root.attributes]).toEqual([['__proto__', 'A&" >']]);
  expect(parseXml(`${'<a>'.repeat(32)}${'</a>'.repeat(32)}`).name).toBe('a');
});

test.each(['<secret>', '<secret:a/>', '<a secret="" secret=""/>', '<a/></secret>', '<a>&secret;</a>'])(
  'the error for %j gives a place, and quotes nothing',
  (xml) => expect(() => parseXml(xml)).toThrow(/^malformed XML: (?!.*secret).* at \d+$/),
);

test('escaped text comes back as it was', () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'<>&"\' \t\r\n]a;#ü😀') }), (text) => {
    const root = parseXml(writeElement(parseXml(`<a b="${escapeXml(text)}">${escapeXml(text)}</a>`)));
    expect([root.attributes.get('b'), root.text]).toEqual([text, text]);
  });
  fc.assert(property, runs(500));
});

function treeBySaxes(xml) {
  const open = [{ children: [], text: '' }];
  const parser = new SaxesParser({ xmlns: true });
  parser.on('opentag', ({ local, attributes }) => {
    const values = Object.values(attributes)
      .filter(({ name }) => !/^xmlns(:|$)/.test(name))
      .map(({ value }) => value);
    open.push({ name: local, values, children: [], text: '' });
  });
  parser.on('closetag', () => open.at(-2).children.push(open.pop()));
  for (const event of ['text', 'cdata']) parser.on(event, (text) => (open.at(-1).text += text));
  parser.write(xml).close();
  return open[0].children[0];
}

test('whatever it accepts of damaged documents, has the tree that saxes alone would give', () => {
  const valid = fc.constantFrom(
    `<?xml version="1.0"?><p:a xmlns:p="u" b='1 > 2' c="&lt;"> x <p:d e="f"/><![CDATA[y]]><!-- z --><g>&#x41;</g></p:a>`,
    '<a><b c="d">e</b><b/></a>',
  );
  const simplify = ({ name, attributes, children, text }) => ({
    name,
    values: [...attributes.values()],
    children: children.map(simplify),
    text,
  });
  let accepted = 0;
  const property = fc.property(damaged(valid, XML_SPLICES), (bytes) => {
    let root;
    try {
      root = parseXml(bytes);
    } catch (error) {
      return void expect(error).toBeInstanceOf(ProtocolError);
    }
    accepted++;
    expect(simplify(root)).toEqual(treeBySaxes(bytes.toString()));
  });
  fc.assert(property, runs(10_000));
  expect(accepted).toBeGreaterThan(300);
});

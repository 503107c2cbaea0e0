import { Class, Type, type Question } from './message.js';

export function writeNumber(value: number, octets: 2 | 4 | 6): Buffer {
  const bytes = Buffer.alloc(octets);
  bytes.writeUintBE(value, 0, octets);
  return bytes;
}

/** Octets behind their count, as a MAC stands in a TSIG record and a message in a TCP stream. */
export function writeCounted(bytes: Buffer): Buffer {
  return Buffer.concat([writeNumber(bytes.length, 2), bytes]);
}

export function writeName(name: string): Buffer {
  const labels = name === '' ? [] : name.split('.');
  return Buffer.from(
    `${labels.map((label) => String.fromCharCode(label.length) + label).join('')}\0`,
    'latin1',
  );
}

function writeQuestion({ name, type, class: kind }: Question): Buffer {
  return Buffer.concat([writeName(name), writeNumber(type, 2), writeNumber(kind, 2)]);
}

/** With a TTL of 0. */
export function writeRecord(question: Question, data: Buffer): Buffer {
  return Buffer.concat([writeQuestion(question), writeNumber(0, 4), writeCounted(data)]);
}

/** RFC 1995 3: a request for IXFR has the client's SOA as its authority. Only its `serial` counts. */
export function writeMessage(id: number, flags: number, question: Question, serial?: number): Buffer {
  const soa = { name: question.name, type: Type.SOA, class: Class.IN };
  const authorities =
    serial === undefined
      ? []
      : [writeRecord(soa, Buffer.concat([Buffer.alloc(2), writeNumber(serial, 4), Buffer.alloc(16)]))];
  const header = [id, flags, 1, 0, authorities.length, 0].map((field) => writeNumber(field, 2));
  return Buffer.concat([...header, writeQuestion(question), ...authorities]);
}

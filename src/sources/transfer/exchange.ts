import { randomInt } from 'node:crypto';
import { connect } from 'node:net';
import {
  codeOf,
  ConnectionError,
  DataError,
  DchkdError,
  messageOf,
  ProtocolError,
} from '../../core/errors.js';
import { formatHostPort } from '../../core/net/host-port.js';
import {
  Class,
  Flag,
  Message,
  Opcode,
  Type,
  type ResourceRecord,
  type Soa,
} from '../../protocol/dns/message.js';
import { splitMessages } from '../../protocol/dns/stream.js';
import { complaintIn, TsigChain, type TsigKey } from '../../protocol/dns/tsig.js';
import { writeCounted, writeMessage } from '../../protocol/dns/write.js';

export interface Primary {
  host: string;
  port: number;
}

/** Whom to ask, and for what. */
export interface Origin {
  primary: Primary;
  zone: string;
  key?: TsigKey;
}

interface Question {
  type: number;
  /** For an IXFR. */
  serial?: number;
}

/** Takes each record of an answer, and returns true after the last. */
export type OnRecord = (record: ResourceRecord, message: Message) => boolean;

const QUIET_MS = { soa: 5000, transfer: 30_000 };
const HINT = 'check that it has the zone, and allows transfers to this address and key';

/**
 * Asks one question over TCP. It resolves only once the whole answer is in, with every signature right. A primary that
 * cannot answer just now is a ConnectionError, and one that answers wrongly a DataError.
 */
export async function exchange(
  { primary, zone, key }: Origin,
  { type, serial }: Question,
  onRecord: OnRecord,
  signal?: AbortSignal,
): Promise<void> {
  const id = randomInt(0x10000);
  const query = writeMessage(id, 0, { name: zone, type, class: Class.IN }, serial);
  const chain = key && new TsigChain(key);
  signal?.throwIfAborted();
  const socket = connect({ ...primary, timeout: type === Type.SOA ? QUIET_MS.soa : QUIET_MS.transfer });
  const stop = (): void => void socket.destroy(new Error('the server is stopping'));
  signal?.addEventListener('abort', stop);
  socket.on('timeout', () => socket.destroy(new Error('it does not answer')));
  socket.write(writeCounted(chain?.sign(query) ?? query));
  try {
    for await (const bytes of splitMessages(socket)) {
      const message = new Message(bytes);
      checkHeader(message, id, zone, type);
      chain?.verify(message);
      const last = message.answers.findIndex((record) => onRecord(record, message));
      if (last < 0) continue;
      if (type !== Type.SOA && last < message.answers.length - 1)
        throw new ProtocolError('records follow the closing SOA');
      if (chain && !chain.isSealed) throw new ProtocolError('the last message has no TSIG signature');
      return;
    }
    throw new ConnectionError('the answer is cut off');
  } catch (error) {
    const isWrong = error instanceof DchkdError && !(error instanceof ConnectionError);
    const reason =
      codeOf(error) === 'ECONNREFUSED' ? 'nothing listens there' : messageOf(error) || codeOf(error);
    throw new (isWrong ? DataError : ConnectionError)(`${formatHostPort(primary)}: ${reason}`);
  } finally {
    signal?.removeEventListener('abort', stop);
    socket.destroy();
  }
}

/** The SOA with which an answer begins. It hangs up on the rest of a transfer. */
export async function firstSoa(origin: Origin, question: Question, signal?: AbortSignal): Promise<Soa> {
  let soa: Soa | undefined;
  const onRecord: OnRecord = (record, message) => {
    if (!isApex(record, origin.zone)) throw new DataError(`${origin.zone} is no zone there`);
    soa = message.soaOf(record);
    if (question.type === Type.SOA) return true;
    throw new DataError('enough');
  };
  await exchange(origin, question, onRecord, signal).catch((error: unknown) => {
    if (!soa || question.type === Type.SOA) throw error;
  });
  return soa as Soa;
}

/** BIND with `allow-query { none; }` refuses the question for the SOA, and gives transfers. `serial` is the one that we have. */
export function askSoa(origin: Origin, serial: number | undefined, signal?: AbortSignal): Promise<Soa> {
  return firstSoa(origin, { type: Type.SOA }, signal).catch((error: Error) => {
    if (!error.message.includes('answers REFUSED')) throw error;
    const whole = (): Promise<Soa> =>
      firstSoa(origin, { type: Type.AXFR }, signal).catch(() => Promise.reject(error));
    return serial === undefined
      ? whole()
      : firstSoa(origin, { type: Type.IXFR, serial }, signal).catch(whole);
  });
}

export function isApex({ type, name }: ResourceRecord, zone: string): boolean {
  return type === Type.SOA && name === zone;
}

/** RFC 5936 2.2.1 and 2.2.2. */
function checkHeader(message: Message, id: number, zone: string, type: number): void {
  const { flags, rcode, questions } = message;
  const isOurs = questions.every((question) => question.name === zone && question.type === type);
  if (message.id !== id || !(flags & Flag.Response) || message.opcode !== Opcode.Query || !isOurs)
    throw new ProtocolError('the answer is to another question');
  const complaint = complaintIn(message);
  if (complaint) throw new DataError(`it refuses the TSIG key (${complaint})`);
  if (rcode === 'SERVFAIL') throw new ConnectionError(`it answers SERVFAIL for ${zone}`);
  if (rcode !== 'NOERROR') throw new DataError(`it answers ${rcode} for ${zone} (${HINT})`);
  if (flags & Flag.Truncated) throw new ProtocolError('a message is marked as truncated');
  if (type === Type.SOA && (!(flags & Flag.Authoritative) || message.answers.length === 0))
    throw new DataError(`it is not authoritative for ${zone}`);
}

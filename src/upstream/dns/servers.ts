import { connect } from 'node:net';
import { Candidates } from '../../client/candidates.js';
import { askInTurn, type Attempt } from '../../client/failover.js';
import type { Endpoint } from '../../client/resolver.js';
import { codeOf } from '../../core/errors.js';
import { Class, Flag, Message, Opcode, type Question } from '../../protocol/dns/message.js';
import { splitMessages } from '../../protocol/dns/stream.js';
import { writeCounted, writeMessage } from '../../protocol/dns/write.js';
import { UpstreamError } from '../upstream.js';
import { Port } from './port.js';

export interface Address {
  host: string;
  port: number;
}

/** The addresses of one entry. They are asked in turn, as the client asks its servers over UDP. */
export class NameServers {
  /** How many replies have come, of any kind. */
  replies = 0;
  private readonly candidates: Candidates;
  private readonly ports = new Map<Endpoint, Port>();

  constructor(
    addresses: readonly Address[],
    private readonly timeoutMs: number,
  ) {
    // eslint-disable-next-line @typescript-eslint/require-await
    this.candidates = new Candidates(async function* (): AsyncGenerator<Endpoint> {
      for (const { host, port } of addresses) yield { transport: 'lwz', ip: host, port, authority: host };
    });
  }

  /** The first reply with NOERROR or NXDOMAIN. */
  ask(name: string, type: number, signal: AbortSignal): Promise<Message> {
    const errand = { signal, deadline: performance.now() + this.timeoutMs, heard: [] };
    return askInTurn(this.candidates, errand, {
      name: 'DNS',
      patienceMs: this.timeoutMs / 4,
      open: (endpoint, until) => this.open(endpoint, { name, type, class: Class.IN }, until),
    });
  }

  private portFor(endpoint: Endpoint): Port {
    const latest = this.ports.get(endpoint);
    const port = latest?.hasRoom ? latest : new Port(endpoint.ip, endpoint.port);
    this.ports.set(endpoint, port);
    return port;
  }

  private open(endpoint: Endpoint, question: Question, signal: AbortSignal): Attempt<Message> {
    const port = this.portFor(endpoint);
    let id = 0;
    const overUdp = new Promise<Message | 'truncated'>((resolve, reject) => {
      id = port.join({
        onPacket(packet) {
          const isTruncated = packet.readUint16BE(2) & Flag.Truncated;
          const reply = isTruncated ? 'truncated' : replyIn(packet, id, question);
          if (reply) resolve(reply);
        },
        onError: (error) => reject(unreachable(error)),
      });
    });
    const query = writeMessage(id, Flag.RecursionDesired, question);
    const outcome = overUdp.then(async (first) => {
      const reply = first === 'truncated' ? await askOverTcp(endpoint, query, question, signal) : first;
      this.replies++;
      if (reply.rcode === 'NOERROR' || reply.rcode === 'NXDOMAIN') return reply;
      throw new UpstreamError(`it answers ${reply.rcode}`, { kind: 'reply' });
    });
    port.send(query);
    return { outcome, resend: () => port.send(query), close: () => port.leave(id) };
  }
}

function unreachable(error: unknown): UpstreamError {
  return new UpstreamError(`it cannot be reached (${codeOf(error)})`, { kind: 'connection' });
}

/** RFC 5452 9.1. Undefined for what is malformed, or is no reply to this very question. */
function replyIn(bytes: Buffer, id: number, { name, type }: Question): Message | undefined {
  let message: Message;
  try {
    message = new Message(bytes);
  } catch {
    return undefined;
  }
  const { flags, opcode, questions } = message;
  const isReply = message.id === id && flags & Flag.Response && opcode === Opcode.Query;
  const [asked] = questions;
  const isOurs = questions.length === 1 && asked.name === name && asked.type === type;
  return isReply && isOurs && asked.class === Class.IN ? message : undefined;
}

async function askOverTcp(
  { ip, port }: Endpoint,
  query: Buffer,
  question: Question,
  signal: AbortSignal,
): Promise<Message> {
  // The signal does not fire if another server answers first.
  const socket = connect({ host: ip, port, signal, timeout: 5000 });
  socket.on('timeout', () => socket.destroy());
  socket.write(writeCounted(query));
  try {
    for await (const bytes of splitMessages(socket)) {
      const reply = replyIn(bytes, query.readUint16BE(), question);
      if (reply && !(reply.flags & Flag.Truncated)) return reply;
    }
  } catch {
    // It is reported below, as a stream that ends too soon is.
  }
  throw new UpstreamError('its reply is truncated, and it gives none over TCP', { kind: 'reply' });
}

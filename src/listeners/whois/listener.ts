import type { Socket } from 'node:net';
import { COUNTER } from '../../core/counters.js';
import { DRAIN_MS } from '../../core/limits.js';
import { describeBug } from '../../core/log.js';
import type { UnknownCode } from '../../core/reasons.js';
import { cannotTell } from '../../core/verdict.js';
import { NO_QUERY, readQuery, writeRecord, type WhoisQuery } from '../../protocol/whois/record.js';
import type { ListenerContext, SessionLimits } from '../listener.js';
import { endWith, LINGER_MS, TcpListener, type Connection } from '../tcp-listener.js';
import { readLine, type NoLine } from './line.js';

/** How long a query may still take once the server stops. */
const LAST_CALL_MS = DRAIN_MS / 4;

/** WHOIS and DAS: one line in, one record out. Whatever goes wrong, the peer gets a record. */
export class WhoisListener extends TcpListener {
  constructor(
    private readonly sessions: () => SessionLimits,
    private readonly context: ListenerContext,
  ) {
    super(sessions, context);
  }

  /** A client may take a record for another name for none, so even a refusal waits for the query. */
  protected lastWords(reason: 'denied' | 'crowded', heard?: Socket): string | Promise<string> {
    const code = reason === 'crowded' ? 'busy' : 'failed';
    if (!heard) return this.refuse(NO_QUERY, code);
    return readLine(heard, LINGER_MS / 2).then((line) => this.refuse(this.queryIn(line), code));
  }

  protected serve(connection: Connection): void {
    void this.converse(connection);
  }

  private async converse(connection: Connection): Promise<void> {
    const { socket } = connection;
    let query = NO_QUERY;
    // The listener's own deadline would close with no record, so this one comes first.
    connection.onDrain = () =>
      setTimeout(
        () => socket.writable && endWith(socket, this.refuse(query, 'timed-out')),
        LAST_CALL_MS,
      ).unref();
    const line = await readLine(socket, this.sessions().handshakeTimeout);
    if (socket.writableEnded) return;
    query = this.queryIn(line);
    const record = await this.answer(line, query, connection).catch((error: unknown) => {
      this.context.log.error(describeBug(error), 'a WHOIS query failed');
      return this.refuse(query, 'failed');
    });
    endWith(socket, record);
  }

  private async answer(line: string | NoLine, query: WhoisQuery, { address }: Connection): Promise<string> {
    const { admission, checker, counters } = this.context;
    const ticket = admission.admit(address);
    if (ticket.refusal) return this.refuse(query, ticket.refusal === 'denied' ? 'failed' : 'rate-limit');
    if (typeof line !== 'string')
      return this.refuse(query, line.code === 'timed-out' ? 'timed-out' : 'failed');
    const record = writeRecord(query, await checker.check(query.name, { client: address }));
    ticket.charge(0, record.length);
    counters[COUNTER.whois_queries.answered]++;
    return record;
  }

  private queryIn(line: string | NoLine): WhoisQuery {
    return typeof line === 'string' ? readQuery(line, this.context.zones) : NO_QUERY;
  }

  private refuse(query: WhoisQuery, code: UnknownCode): string {
    this.context.counters[COUNTER.whois_queries.refused]++;
    return writeRecord(query, cannotTell(code));
  }
}

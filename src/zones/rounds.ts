/** That of the start. */
export const FIRST_ROUND = 1;

/**
 * Numbers the rounds of loading: the start, each reload, and each time that a folder gains files. A source that has not
 * been read may have names in any zone. So a zone waits for the unread sources of its own round, and of earlier ones.
 */
export class Rounds {
  current = 0;
  /** The latest round in the saved state, if there is one. The sources of this start count theirs on from there. */
  saved: number | undefined;
  /** By round, how many sources have yet to show their zones. */
  private readonly unread = new Map<number, number>();

  /** `onRead` hears when the last source of a round has shown its zones. */
  constructor(private readonly onRead: (round: number) => void) {}

  get hasUnread(): boolean {
    return this.unread.size > 0;
  }

  begin(): number {
    this.current++;
    return this.current;
  }

  /** Whether a zone that came in this round has to wait. */
  holdsBack(round: number): boolean {
    return round >= Math.min(...this.unread.keys());
  }

  /** Notes an unread source. Call the result, once or more, when it has shown its zones. */
  addUnread(round: number): () => void {
    const { unread } = this;
    unread.set(round, (unread.get(round) ?? 0) + 1);
    let isRead = false;
    return () => {
      if (isRead) return;
      isRead = true;
      unread.set(round, (unread.get(round) as number) - 1);
      if (unread.get(round) !== 0) return;
      unread.delete(round);
      this.onRead(round);
    };
  }
}

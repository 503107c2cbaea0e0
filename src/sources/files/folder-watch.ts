import { watch, type FSWatcher } from 'node:fs';

/** With no event, looking at the folders takes at most this share of the time, and is never longer ago than this. */
const IDLE_SHARE = 0.002;
const MAX_IDLE_MS = 30_000;

/** Says when folders are worth a look. An event is only a hint: a network's file system gives none. */
export class FolderWatch {
  private watchers: FSWatcher[] = [];
  private dueAt = 0;

  get isDue(): boolean {
    return performance.now() >= this.dueAt;
  }

  /** Runs `look`, and notes all that happens in these folders from just before it. */
  async around<T>(folders: readonly string[], look: () => Promise<T>): Promise<T> {
    const began = performance.now();
    const stir = (): void => {
      this.dueAt = 0;
    };
    this.dueAt = Infinity;
    // A folder may have been replaced by another of its name.
    this.close();
    for (const folder of folders) {
      try {
        this.watchers.push(watch(folder, { persistent: false }, stir).on('error', stir));
      } catch {
        stir();
      }
    }
    return look().finally(() => {
      const now = performance.now();
      this.dueAt = Math.min(
        this.dueAt,
        folders.length > 0 ? now + Math.min((now - began) / IDLE_SHARE, MAX_IDLE_MS) : 0,
      );
    });
  }

  close(): void {
    for (const watcher of this.watchers.splice(0)) watcher.close();
  }
}

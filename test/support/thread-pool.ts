// glibc before 2.41 can lose the signal that wakes Node's thread pool (its bug 25847). The waiting job then runs only
// when another comes. A test file that hangs so while it loads has no timeout, so each gets another job now and then.
import { access } from 'node:fs';

setInterval(() => access('.', () => undefined), 5000).unref();

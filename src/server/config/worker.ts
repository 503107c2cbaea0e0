import { workOnThread } from '../../core/threads.js';
import { parseFile, type ConfigFile } from './file.js';

workOnThread((file: ConfigFile) => Promise.resolve(parseFile(file)));

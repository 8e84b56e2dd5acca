// Threads load this as their module, with the script's path in the query.
import { loadScript } from './script.js';

export default (await loadScript(new URL(import.meta.url).searchParams.get('path') ?? '')).stage;

// `node --import leaven/register src/main.ts` runs TypeScript on every supported Node.js.
import { enableTypeScript } from './typescript/enable.ts'

enableTypeScript()

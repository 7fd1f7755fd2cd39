import { run } from 'leaven'

await run(import.meta.url)

import { randomBytes } from 'node:crypto'

/** `Crème brûlée!` gives `creme-brulee-` and a random ending, so that equal titles never collide. */
export function slugFor(title: string): string {
  const plain = title
    .normalize('NFKD')
    .replace(/\p{Mark}/gu, '')
    .toLowerCase()
  const words = plain.slice(0, 80).match(/[a-z\d]+/g) ?? []
  return [...words, randomBytes(6).toString('hex')].join('-')
}

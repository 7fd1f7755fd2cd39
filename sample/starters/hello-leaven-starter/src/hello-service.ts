import type { Resolved } from 'leaven'
import type { HelloProperties } from './properties.ts'

type Settings = Resolved<typeof HelloProperties>

export class HelloService {
  readonly #settings: Settings

  constructor(settings: Settings) {
    this.#settings = settings
  }

  say(): string {
    return `Hello! My name is ${this.#settings.name}, I come from ${this.#settings.address}`
  }

  greet(name: string): string {
    return this.#settings.prefix + name + this.#settings.suffix
  }
}

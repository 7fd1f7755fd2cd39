import type { Snapshot } from '../model.ts'

const TOKEN = 'leaven.console.authorization'
const TIMEOUT_MS = 30_000

/** The console's own path, as a folder. Everything is found from here, whatever a proxy prefixes. */
const home = new URL(location.pathname.replace(/\/*$/, '/'), location.origin)

/** The caller has no token, or one that is not good enough. */
export class Refusal extends Error {}

/** Kept for this tab only. A bare token is a bearer token; `Token abc` keeps its scheme. */
export function signIn(token: string): void {
  sessionStorage.setItem(TOKEN, token.includes(' ') ? token : `Bearer ${token}`)
}

export function signOut(): void {
  sessionStorage.removeItem(TOKEN)
}

export function isSignedIn(): boolean {
  return sessionStorage.getItem(TOKEN) !== null
}

export async function loadSnapshot(): Promise<Snapshot> {
  return (await request('GET', 'snapshot')).json()
}

export async function read<T>({ links }: Snapshot, id: string): Promise<T> {
  return (await request('GET', links[id]!.path)).json()
}

export async function change(
  { links }: Snapshot,
  method: 'POST' | 'DELETE',
  id: string,
  rest: string,
  body?: object,
): Promise<void> {
  await request(method, `${links[id]!.path}/${rest}`, body)
}

async function request(method: string, path: string, body?: object): Promise<Response> {
  const authorization = sessionStorage.getItem(TOKEN)
  const response = await fetch(new URL(path, home), {
    method,
    headers: {
      accept: 'application/json',
      ...(authorization !== null && { authorization }),
      ...(body && { 'content-type': 'application/json' }),
    },
    ...(body && { body: JSON.stringify(body) }),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  })
  if (response.ok) return response
  const problem: { status?: unknown; detail?: string } = await response
    .clone()
    .json()
    .catch(() => ({}))
  // Health says DOWN with a 503, and that is an answer.
  if (typeof problem.status === 'string') return response
  const message = problem.detail ?? `${response.status} ${response.statusText}`
  throw response.status === 401 || response.status === 403
    ? new Refusal(message)
    : new Error(message)
}

import type { Snapshot } from '../model.ts'
import { isSignedIn, loadSnapshot, Refusal, signIn, signOut } from './api.ts'
import { byId, type Child, fill, h } from './dom.ts'
import { beans } from './views/beans.ts'
import { caches } from './views/caches.ts'
import { configuration } from './views/configuration.ts'
import { inbox } from './views/inbox.ts'
import { loggers } from './views/loggers.ts'
import { overview } from './views/overview.ts'
import { routes } from './views/routes.ts'
import { tasks } from './views/tasks.ts'
import { empty, messageOf, unexposed, type View } from './widgets.ts'

const VIEWS = [overview, beans, configuration, routes, loggers, inbox, caches, tasks]
const THEME = 'leaven.console.theme'

const main = byId('view')
let snapshot: Snapshot | undefined
let latest = 0

async function show({ reload = false, focus = false }): Promise<void> {
  const turn = ++latest
  const content = await contentOf(reload).catch((error: unknown) =>
    error instanceof Refusal
      ? tokenForm(error)
      : [h('h1', {}, 'No answer'), empty(`The application did not answer: ${messageOf(error)}`)],
  )
  // A slow answer must not replace a section that was opened later.
  if (turn !== latest) return
  fill(main, content)
  const wanted = main.querySelector<HTMLElement>('[data-focus]') ?? (focus ? main : undefined)
  wanted?.focus({ preventScroll: true })
}

async function contentOf(reload: boolean): Promise<Child> {
  if (reload || !snapshot) snapshot = await loadSnapshot()
  const [id, argument = ''] = location.hash.slice(1).split('/')
  const view = VIEWS.find((it) => it.id === id) ?? overview
  drawSidebar(snapshot, view)
  const body =
    view.needs !== undefined && !snapshot.links[view.needs]
      ? unexposed(view.needs)
      : await view.render(snapshot, decodeURIComponent(argument))
  return [h('h1', {}, view.title), body]
}

function drawSidebar({ name, version, profiles, links }: Snapshot, current: View): void {
  document.title = `${current.title} · ${name}`
  fill(byId('name'), name)
  fill(
    byId('version'),
    [version, profiles.join(', ') || 'default profile'].filter(Boolean).join(' · '),
  )
  const items = VIEWS.filter(({ optional, needs = '' }) => !optional || links[needs]).map((view) =>
    h('a', { href: `#${view.id}`, 'aria-current': view === current && 'page' }, view.title),
  )
  const leave = (): void => {
    signOut()
    location.reload()
  }
  fill(byId('sections'), items, isSignedIn() && h('button', { onclick: leave }, 'Forget token'))
}

function tokenForm({ message }: Refusal): Child {
  const field = h('input', {
    type: 'password',
    required: true,
    // A header cannot hold anything else.
    pattern: '[ -~]+',
    autocomplete: 'off',
    'data-focus': true,
  })
  const submit = (event: Event): Promise<void> => {
    event.preventDefault()
    signIn(field.value.trim())
    return show({ reload: true, focus: true })
  }
  return [
    h('h1', {}, 'This application asks for a token'),
    h(
      'form',
      { class: 'card sign-in', onsubmit: submit },
      h('label', {}, 'Access token', field),
      h('button', { class: 'primary' }, 'Open the console'),
      isSignedIn() && h('p', { class: 'bad', role: 'alert' }, message),
      h(
        'p',
        { class: 'faint' },
        'It is sent as a bearer token, and forgotten when this tab closes.',
      ),
    ),
  ]
}

function switchTheme(): void {
  const { style } = document.documentElement
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light'
  const next = (style.colorScheme || system) === 'dark' ? 'light' : 'dark'
  style.colorScheme = next === system ? '' : next
  localStorage.setItem(THEME, style.colorScheme)
}

function focusSearch(event: KeyboardEvent): void {
  const field = main.querySelector<HTMLElement>('[type=search]')
  if (event.key !== '/' || !field || document.activeElement === field) return
  event.preventDefault()
  field.focus()
}

document.documentElement.style.colorScheme = localStorage.getItem(THEME) ?? ''
byId('theme').addEventListener('click', switchTheme)
byId('refresh').addEventListener('click', () => void show({ reload: true }))
addEventListener('hashchange', () => void show({ focus: true }))
addEventListener('keydown', focusSearch)
void show({})

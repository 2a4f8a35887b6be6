// Names and transcripts reach the document only through textContent.

const POLL_MS = 1500;

const trouble = document.querySelector('#trouble');
const player = new Audio();
let edits = 0; // how many have ended, by which a poll knows that it is stale

async function request(path, body) {
  const token = new URLSearchParams(location.hash.slice(1)).get('token') || '';
  const response = await fetch(`api/${path}`, {
    method: body ? 'POST' : 'GET',
    headers: {Authorization: `Bearer ${encodeURIComponent(token)}`},
    body: body && JSON.stringify(body),
  }).catch(() => {
    throw new Error('mpkm-wyoming does not answer.');
  });
  if (response.ok)
    return response;
  const {error} = await response.json().catch(() => ({error: response.statusText}));
  throw new Error(sentence(error));
}

function sentence(message) {
  return `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;
}

// Runs one thing at a time for a card, and shows on it what went wrong.
async function attempt(card, work) {
  if (card.getAttribute('aria-busy') === 'true')
    return;
  const problem = card.querySelector('.problem');
  problem.textContent = '';
  card.setAttribute('aria-busy', true);
  try {
    await work();
  } catch (error) {
    problem.textContent = error.message;
  }
  card.setAttribute('aria-busy', false);
}

function edit(card, kind, body) {
  return attempt(card, async () => {
    const state = await (await request(kind, body)).json();
    edits++;
    show(state);
  });
}

function play(card, number) {
  return attempt(card, async () => {
    const recording = await (await request(`audio/${number}`)).blob();
    URL.revokeObjectURL(player.src);
    player.src = URL.createObjectURL(recording);
    await player.play();
  });
}

// Gives a name, or true if none is asked for. Cancelling gives something false.
function ask(question, verb, name) {
  const dialog = document.querySelector('dialog');
  const input = dialog.querySelector('input');
  dialog.querySelector('span').textContent = question;
  dialog.querySelector('.main').textContent = verb;
  input.hidden = input.disabled = name === undefined;
  input.value = name || '';
  dialog.returnValue = '';
  dialog.showModal();
  input.select();
  return new Promise(resolve => {
    dialog.onclose = () => resolve(dialog.returnValue && (input.hidden || input.value.trim()));
  });
}

function element(tag, textContent, properties) {
  return Object.assign(document.createElement(tag), {textContent, dir: 'auto'}, properties);
}

function button(text, onclick) {
  return element('button', text, {onclick});
}

function verdict({label, closest, score, probability, advice, blocked, error}) {
  const notes = [];
  let name = label || 'Not recognised';
  if (error) {
    name = 'Not judged';
    notes.push(error);
  } else if (score === null) {
    name = 'No speech';
  } else {
    notes.push(probability === null ? `score ${score.toFixed(2)}`
      : `${Math.min(99, Math.round(100 * probability))}% sure`);
    if (!label)
      notes.push(`closest: ${closest}`);
    if (advice)
      notes.push(advice);
  }
  if (blocked)
    notes.push('blocked');
  return [name, notes.map(note => `· ${note}`).join(' ')];
}

function choices(card, {number, lesson}, labels) {
  if (lesson) {
    const taught = element('span', `✓ Taught as ${lesson.label === null ? 'a guest' : lesson.label}`);
    return lesson.undoable ? [taught, button('Undo', () => edit(card, 'undo', {number}))] : [taught];
  }
  const teach = label => edit(card, 'teach', {number, label});
  return [
    element('span', 'It was', {className: 'detail'}),
    ...labels.map(label => button(label, () => teach(label))),
    ...labels.length ? [button('A guest', () => teach(null))] : [],
    button('New person…', async () => {
      const label = await ask('Who is this?', 'Add', '');
      if (label)
        await teach(label);
    }),
  ];
}

function fillCommand(card, {command, labels}) {
  const [name, sureness] = verdict(command);
  card.querySelector('.text').textContent = command.text.trim() || '(no words)';
  card.querySelector('.name').textContent = name;
  card.querySelector('.sureness').textContent = sureness;
  card.querySelector('time').textContent =
    new Date(command.time).toLocaleTimeString([], {timeStyle: 'short'});
  card.querySelector('.play').onclick = () => play(card, command.number);
  card.querySelector('.actions').replaceChildren(...choices(card, command, labels));
  card.querySelector('.problem').textContent =
    (command.lesson ? command.lesson.warnings : []).map(warning => `Warning: ${warning}.`).join('\n');
}

function fillPerson(card, {label, speech, recommended}) {
  card.querySelector('.name').textContent = label;
  Object.assign(card.querySelector('meter'),
    {max: recommended, low: recommended, optimum: recommended, value: speech, ariaLabel: 'Speech'});
  card.querySelector('.detail').textContent = speech >= recommended
    ? `Well enrolled, with ${Math.floor(speech)} s of speech`
    : `${Math.floor(speech)} of ${recommended} s of speech: teach more commands`;
  card.querySelector('.actions').replaceChildren(
    button('Rename…', async () => {
      const name = await ask(`A new name for ${label}`, 'Rename', label);
      if (name && name !== label)
        await edit(card, 'rename', {label, new_label: name});
    }),
    button('Remove…', async () => {
      if (await ask(`Remove the voice of ${label}? This cannot be undone.`, 'Remove'))
        await edit(card, 'remove', {label});
    }));
}

// Leaves a card alone unless its item has changed, so that focus and messages outlast a poll.
function showCards(list, template, items, fill) {
  const keys = items.map(item => item.key);
  for (const card of [...list.children]) {
    if (!keys.includes(card.dataset.key))
      card.remove();
  }
  items.forEach((item, index) => {
    const card = [...list.children].find(child => child.dataset.key === item.key) ||
      template.content.firstElementChild.cloneNode(true);
    if (list.children[index] !== card)
      list.insertBefore(card, list.children[index]);
    if (card.shown !== JSON.stringify(item)) {
      card.shown = JSON.stringify(item);
      card.dataset.key = item.key;
      fill(card, item);
    }
  });
}

function show({commands, people, recommended}) {
  const labels = people.map(person => person.label);
  showCards(document.querySelector('#commands'), document.querySelector('#command'),
    commands.map(command => ({key: `${command.number}`, command, labels})), fillCommand);
  showCards(document.querySelector('#people'), document.querySelector('#person'),
    people.map(person => ({key: person.label, ...person, recommended})), fillPerson);
  document.querySelector('main').hidden = false;
}

async function poll() {
  const before = edits;
  try {
    const state = await (await request('state')).json();
    if (edits === before)
      show(state);
    trouble.textContent = '';
  } catch (error) {
    trouble.textContent = error.message;
  }
  setTimeout(poll, POLL_MS);
}

poll();

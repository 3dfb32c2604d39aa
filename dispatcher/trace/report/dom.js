"use strict";
// What the report and the console both build with. Users' words only ever become text nodes, never markup.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// On a narrow screen, what a tap has changed may be far from the finger.
function bringIntoView(heading) {
  const { top } = heading.getBoundingClientRect();
  if (top < 0 || top > window.innerHeight - 120) window.scrollBy(0, top - window.innerHeight / 2);
}

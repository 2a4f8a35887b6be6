"""The page, in headless Chromium and over HTTP."""
import io
import shutil
import stat
import wave

import pytest
from selenium import webdriver
from selenium.common import StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

import mpkm
from harness import PATIENCE
from speech import COMMANDS, RATE, clip

MARKUP = '<img src=x onerror="document.title=1"> & <b>bold</b>'


class Phone(webdriver.Chrome):
    """A browser 360 pixels wide, which reaches nothing but loopback."""

    def __init__(self):
        options = webdriver.ChromeOptions()
        for flag in ("headless", "no-sandbox", "disable-dev-shm-usage",
                     "disable-background-networking", "no-proxy-server",
                     "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
            options.add_argument(f"--{flag}")
        options.add_experimental_option("mobileEmulation", {
            "deviceMetrics": {"width": 360, "height": 740, "pixelRatio": 1}})
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        super().__init__(options, webdriver.ChromeService(
            shutil.which("chromedriver")))

    def until(self, condition):
        return WebDriverWait(
            self, PATIENCE, 0.05, [StaleElementReferenceException]
        ).until(lambda _: condition())

    def card(self, where, words):
        """The first card of that list that shows the words."""
        return self.until(lambda: next(
            (card for card in self.find_elements(By.CSS_SELECTOR,
                                                 f"#{where} li")
             if words in card.text), None))

    def press(self, card, words):
        def press():
            for button in card.find_elements(By.TAG_NAME, "button"):
                if button.text == words:
                    button.click()
                    return True
        self.until(press)

    def answer(self, name):
        field = self.find_element(By.CSS_SELECTOR, "dialog input")
        field.clear()
        field.send_keys(f"{name}\n")

    def shows(self, card, words):
        self.until(lambda: words in card.text)

    def people(self):
        return [name.text for name in
                self.find_elements(By.CSS_SELECTOR, "#people .name")]


@pytest.fixture(scope="module")
def phone():
    with Phone() as browser:
        yield browser


def test_a_family_starts_with_nothing(start, upstream, phone, tmp_path):
    path = tmp_path / "home.bin"
    service = start(path, "--page", "0", "--tag", "--guests", "0.1")
    phone.get(service.page)
    prompts = iter(COMMANDS)

    def speak(person):
        prompt = next(prompts)
        upstream.text = f"{prompt}."
        text = service.say(clip(person, prompt))
        return text, phone.card("commands", upstream.text)

    for person, name in (("allison", "Ann"), ("carlo", "Carl")):
        _, card = speak(person)
        phone.press(card, "New person…")
        phone.answer(name)
        phone.shows(card, f"Taught as {name}")
    assert phone.people() == ["Ann", "Carl"]
    phone.card("people", "of 20 s of speech")

    # A slip of the finger is taken back, and put right.
    before = mpkm.verify(mpkm.Model(path), clip("carlo"), RATE).scores
    _, card = speak("carlo")
    phone.press(card, "Ann")
    phone.shows(card, "Taught as Ann")
    assert mpkm.verify(mpkm.Model(path), clip("carlo"), RATE).scores != before
    phone.press(card, "Undo")
    phone.shows(card, "It was")
    assert mpkm.verify(mpkm.Model(path), clip("carlo"), RATE).scores == before
    phone.press(card, "Carl")
    phone.shows(card, "Taught as Carl")

    for person, name in (("allison", "Ann"), ("carlo", "Carl")):
        text, card = speak(person)
        assert text == f"[{name}] {upstream.text}"
        assert f"{name} · " in card.text and "% sure" in card.text

    _, card = speak("june")
    phone.press(card, "A guest")
    phone.shows(card, "Taught as a guest")
    phone.press(card, "Undo")
    phone.shows(card, "It was")
    assert not phone.get_log("browser")


def test_names_stay_text_and_recordings_play(start, home, upstream, phone):
    service = start(home, "--page", "0")
    upstream.text = MARKUP + "x" * 200
    service.say(clip("carlo"))
    phone.get(service.page)
    card = phone.card("commands", upstream.text)

    phone.execute_script("""
        const play = Audio.prototype.play;
        Audio.prototype.play = function () {
          window.played = this;
          return play.call(this);
        };""")
    phone.press(card, "▶")
    assert phone.until(lambda: phone.execute_script(
        "return window.played && played.duration")) == pytest.approx(
            len(clip("carlo")) / RATE, abs=0.01)

    person = phone.card("people", "carlo")
    phone.press(person, "Rename…")
    phone.answer("allison")
    phone.until(lambda: person.find_element(By.CLASS_NAME, "problem").text)
    phone.press(person, "Rename…")
    phone.answer(MARKUP)
    phone.until(lambda: MARKUP in phone.people())
    assert not phone.find_elements(By.CSS_SELECTOR, "img, b")
    assert phone.execute_script(
        "return document.documentElement.scrollWidth") == 360

    dialog = phone.find_element(By.TAG_NAME, "dialog")
    for answer in ("Cancel", "Remove"):
        assert len(mpkm.Model(home).labels) == 2
        phone.press(phone.card("people", "allison"), "Remove…")
        phone.press(dialog, answer)
    phone.until(lambda: phone.people() == [MARKUP])
    assert mpkm.Model(home).labels == [MARKUP]

    phone.get(service.page.split("#")[0])
    phone.shows(phone.find_element(By.ID, "trouble"), "token")
    assert not phone.people()


def test_only_the_header_with_the_token_opens_it(start, home, tmp_path):
    flags = ("--page", "0", "--token-file", tmp_path / "token")
    service = start(home, *flags)
    token = (tmp_path / "token").read_text().strip()
    assert stat.S_IMODE((tmp_path / "token").stat().st_mode) == 0o600
    assert start(home, *flags).page.endswith(f"#token={token}")

    service.say(clip("carlo"))
    number = service.fetch("api/state")[1]["commands"][0]["number"]
    for headers in ({}, {"Authorization": "Bearer é"},
                    {"Authorization": f"Bearer {token[:-1]}"},
                    {"Cookie": f"token={token}"}):
        for path, body in ((f"api/state?token={token}", None),
                           (f"api/audio/{number}", None),
                           ("api/remove", {"label": "carlo"})):
            assert service.fetch(path, body, headers)[0] == 401
    for body in ([], {}, {"label": None}, {"label": "carlo\0"}):
        assert service.fetch("api/remove", body)[0] == 400
    assert service.fetch("api/remove", {"label": "x" * 5000})[0] == 413
    assert "carlo" in mpkm.Model(home).labels


def test_only_a_few_recordings_are_kept(start, home):
    service = start(home, "--page", "0")
    long = clip("carlo", "demo-congrats")
    service.say(long)
    audio = "api/audio/{number}".format(
        **service.fetch("api/state")[1]["commands"][0])
    with wave.open(io.BytesIO(service.fetch(audio)[1])) as file:
        assert file.readframes(len(long)) == long[:15 * RATE].tobytes()

    for _ in range(20):
        service.say(b"")
    assert len(service.fetch("api/state")[1]["commands"]) == 20
    assert service.fetch(audio)[0] == 400
    assert list(home.parent.iterdir()) == [home]


def test_undo_takes_back_nothing_but_its_own_lesson(start, home):
    service = start(home, "--page", "0")
    for prompt in COMMANDS[:2]:
        service.say(clip("carlo", prompt))
    first, second = ({"number": command["number"], "label": "carlo"} for
                     command in service.fetch("api/state")[1]["commands"])
    assert [service.fetch("api/teach", lesson)[0]
            for lesson in (first, second, second)] == [200, 200, 400]
    assert service.fetch("api/undo", first)[0] == 400

    mpkm.Store(home).learn("carlo", clip("carlo", COMMANDS[2]), RATE)
    taught = home.read_bytes()
    assert service.fetch("api/undo", second)[0] == 400
    assert home.read_bytes() == taught

"""What the words of a heading say about its column, in the languages that meter files come in."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from rbd.formats.tables.headings import words_of


def _without_accents(text: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def plain_words(heading: str) -> tuple[str, ...]:
    return tuple(map(_without_accents, words_of(re.sub("(?i)co[2₂]", " carbondioxide ", heading))))


class Vocabulary:
    """Words in lower case. One that ends in `*` also counts inside a longer word, as in German and Japanese."""

    def __init__(self, words: str) -> None:
        listed = _without_accents(words).split()
        self._words = frozenset(listed)
        self._stems = [word[:-1] for word in listed if word.endswith("*")]

    def __contains__(self, word: str) -> bool:
        return word in self._words or any(stem in word for stem in self._stems)

    def found_in(self, heading: str) -> bool:
        return any(word in self for word in plain_words(heading))


LOAD = Vocabulary(
    """load demand usage consumption consumed last lastgang leistung verbrauch* puissance carga consommation consumo
    consumi demanda verbruik forbrug forbruk förbrukning kulutus zużycie spotřeba нагрузка потребление"""
)
POWER = Vocabulary("power charge wirkleistung potencia potenza vermogen effekt moc мощность")
ENERGY = Vocabulary("energy energie* energia energi энергия")
DELIVERED = Vocabulary(
    """delivered import imported imports offtake forward consumption consumed usage bezug* verbrauch* afname levering
    verbruik prélèvement soutirage soutirée consommation consumo prelievo prelevata pobór pobrana forbrug forbruk"""
)
EXPORTED = Vocabulary(
    """received export* injection injected injectie injectée reverse feedin returned surplus einspeis* rücklief*
    teruglever* invoeding immissione immessa vertido vertida excedente excedentes inyección oddana oddanie"""
)
GENERATED = Vocabulary(
    """pv solar wind generation generated generator genset production produced yield battery bess chp erzeugung* ertrag
    photovolta* fotovolta* solaire producción produzione productie produktion opwek generación batterie bhkw"""
)
NOT_ELECTRIC = Vocabulary("gas naturalgas erdgas gaz therm therms steam districtheating districtcooling fernwärme")
REACTIVE = Vocabulary("reactive reactiva reattiva apparent blind* schein* varh* kvar* mvar* kva kvah mva vah")
PRICE = Vocabulary(
    """price* cost costs preis* kosten* prix coût precio* coste prezzo costo preço prijs* pris cena цена eur euro usd
    gbp chf aud cad nok sek dkk pln cent cents pence spot lmp lbmp rrp emission* carbon intensity carbondioxide"""
)
MEASUREMENT = Vocabulary(
    """temp temperatur* humidity feuchte volt volts voltage spannung tension current amps hz frequency frequenz pf
    factor cos phi irradiance ghi dni dhi albedo speed pressure occupancy soc tariff multiplier direction"""
)
STATUS = Vocabulary("status flag quality qualität qualité code type estimated dst holiday weekend unnamed")
IDENTITY = Vocabulary(
    """id no nr number meter account site channel serial register mpan nmi ean cups pod prm esiid icp zähler
    zählpunkt zählernummer obis kanal compteur contador suffix direction"""
)
COUNTER = Vocabulary("index row step interval period count counter seq sequence weekday week")
RUNNING_TOTAL = Vocabulary(
    """cumulative cumulated accumulated register counter index totalizer totaliser lifetime odometer zählerstand*
    kumul* cumul cumulé cumulée acumulado acumulada meterstand mätarställning"""
)
SUBTOTAL = Vocabulary("today daily day month monthly mtd ytd total reading heute tages* jour hoy oggi vandaag")
TOTAL = Vocabulary("total totals totale totaal sum summe somme suma gesamt* tagessumme")
TARIFF = Vocabulary(
    """tariff* tarif* rate peak offpeak onpeak shoulder night ht nt hp hc hochtarif niedertarif pleines creuses dag
    nacht dal piek normaal punta llano valle fascia controlled phase"""
)

UNIT = Vocabulary("unit units uom einheit* unité unidad unità eenheid enhet enhed yksikkö jednostka")

YEAR = Vocabulary("year yr jahr année an año anno ano jaar år rok 年")
MONTH = Vocabulary("month mo monat mois mes mese maand måned månad miesiąc 月")
DAY = Vocabulary("day dy tag jour día giorno dag dzień 日")
STAMP = Vocabulary(
    """date time timestamp datetime epoch unix start end datum zeit uhrzeit zeitstempel zeitpunkt horodat* fecha
    orario tijd tijdstip tid tidspunkt dato aika czas дата время 日時 時刻 时间"""
)
END = Vocabulary("end to until bis ende fin hasta fine tot eind einde till slut")
PERIOD = Vocabulary("period periode periodo interval intervall intervalle intervalo sp slot hh viertelstunde")
DURATION = Vocabulary("duration length interval intervall intervalle resolution dauer durée duración durata duur pas")
